//! The kinds of campaign that are audited.

use std::ops::RangeInclusive;

use dabs_engine::evaluate::SurfaceKind;

pub struct AuditCell {
    pub name: &'static str,
    pub(super) surface: SurfaceKind,
    pub factors: usize,
    pub(super) active: RangeInclusive<usize>,
    pub budget: usize,
    pub(super) task: Task,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    /// Settling which ranges matter.
    Screen,
    /// A whole Plackett-Burman design.
    FixedScreen,
    Maximise,
    /// In batches of this size, each on a plate of its own.
    MaximiseOnPlates(usize),
    /// While a cost keeps its limit.
    MaximiseWithinLimit,
}

const fn cell(
    name: &'static str,
    surface: SurfaceKind,
    [factors, budget]: [usize; 2],
    active: RangeInclusive<usize>,
    task: Task,
) -> AuditCell {
    AuditCell { name, surface, factors, active, budget, task }
}

/// Smooth surfaces.
pub const GOALS: &[AuditCell] = &[
    cell("hill", SurfaceKind::Hill, [10, 36], 4..=4, Task::Maximise),
    cell("ridge", SurfaceKind::Ridge, [4, 24], 4..=4, Task::Maximise),
    cell("plateau", SurfaceKind::Plateau, [16, 32], 5..=5, Task::Maximise),
    cell("hill on plates", SurfaceKind::Hill, [10, 48], 4..=4, Task::MaximiseOnPlates(12)),
    cell("hill with a limit", SurfaceKind::Hill, [8, 32], 3..=3, Task::MaximiseWithinLimit),
];

/// Labs in which it is easy to be sure of something false.
pub const CLAIMS: &[AuditCell] = &[
    cell("screen", SurfaceKind::Process, [8, 24], 2..=3, Task::Screen),
    cell("dense screen", SurfaceKind::Plain, [20, 24], 6..=14, Task::FixedScreen),
    cell("goal", SurfaceKind::Process, [6, 36], 2..=3, Task::Maximise),
    cell("goal under rules", SurfaceKind::Staircase, [4, 36], 3..=3, Task::Maximise),
    cell("goal with a limit", SurfaceKind::Process, [4, 36], 2..=2, Task::MaximiseWithinLimit),
    cell("pure noise", SurfaceKind::Process, [4, 20], 0..=0, Task::Maximise),
];
