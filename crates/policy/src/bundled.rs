//! The checkpoints that ship in the binary. docs/policies.md has the commands that made them.

use super::Policy;

pub struct Bundled {
    pub name: &'static str,
    pub checkpoint: &'static [u8],
}

impl Bundled {
    pub const BROAD: Self = Self { name: "bundled-broad", checkpoint: include_bytes!("../bundled/broad.safetensors") };
    pub const LAB: Self = Self { name: "bundled-lab", checkpoint: include_bytes!("../bundled/lab.safetensors") };
    pub const SPARSE: Self = Self { name: "bundled", checkpoint: include_bytes!("../bundled/sparse.safetensors") };
    pub const ALL: [Self; 3] = [Self::BROAD, Self::LAB, Self::SPARSE];

    pub fn policy(&self) -> Policy {
        Policy::from_bytes(self.checkpoint).expect("a bundled checkpoint is sound")
    }
}
