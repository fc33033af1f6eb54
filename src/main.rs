/// Training allocates and frees large tensors at every step, which glibc keeps handing back to the system.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    dabs::run(std::env::args_os())
}
