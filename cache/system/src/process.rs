//! Interruptions, and the end of the process.

use std::process::Command;

/// Whether this system can be part of a Slurm cluster.
pub const MAY_HAVE_SLURM: bool = cfg!(unix);

/// Calls `handler` on a thread of its own at Ctrl-C, or when the process is asked to stop. It gets the exit status
/// that tells of that.
#[cfg(unix)]
pub fn on_interruption(handler: fn(i32)) {
    use signal_hook::consts::{SIGINT, SIGTERM};
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) {
        std::thread::spawn(move || handler(128 + signals.forever().next().unwrap_or(SIGINT)));
    }
}

/// Calls `handler` on a thread of its own at Ctrl-C or Ctrl-Break, or when the console is closed. It gets the exit
/// status that tells of that.
#[cfg(windows)]
#[allow(unsafe_code)]
pub fn on_interruption(handler: fn(i32)) {
    const INTERRUPTED: i32 = 130;
    static HANDLER: std::sync::OnceLock<fn(i32)> = std::sync::OnceLock::new();
    extern "system" fn on_event(_: u32) -> i32 {
        HANDLER.get().map_or(0, |handler| {
            handler(INTERRUPTED);
            1
        })
    }
    HANDLER.get_or_init(|| handler);
    // SAFETY: the function has the signature that Windows declares, and lives as long as the process.
    unsafe { windows_sys::Win32::System::Console::SetConsoleCtrlHandler(Some(on_event), 1) };
}

/// Ends the process without the destructors of its libraries.
pub fn exit_now(status: i32) -> ! {
    #[cfg(unix)]
    signal_hook::low_level::exit(status);
    #[cfg(windows)]
    {
        use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};
        // SAFETY: it has no precondition.
        #[allow(unsafe_code)]
        unsafe {
            TerminateProcess(GetCurrentProcess(), status.cast_unsigned())
        };
        std::process::exit(status)
    }
}

/// Keeps the terminal's Ctrl-C from a child.
pub fn shield_from_interruption(command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    std::os::windows::process::CommandExt::creation_flags(
        command,
        windows_sys::Win32::System::Threading::CREATE_NEW_PROCESS_GROUP,
    );
}
