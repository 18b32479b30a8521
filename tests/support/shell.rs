//! The Unix shell in which the tests run GDAL's commands.

use super::space::{Exit, Space};

#[cfg(unix)]
pub fn run(space: &Space, script: &str) -> Exit {
    space.command("sh").args(["-ec", script]).output().unwrap().into()
}

/// The tests of a Windows build run under Wine, and borrow the shell of the system below it.
///
/// Wine can start a Unix program, but can neither wait for it nor read from it. So the outcome comes back in files.
#[cfg(windows)]
pub fn run(space: &Space, script: &str) -> Exit {
    use std::fs;
    use std::time::{Duration, Instant};

    use sitesel_system::paths::with_slashes;

    use super::space::{PROJECT, program};

    const MAX_WAIT: Duration = Duration::from_secs(600);
    const WRAPPER: &str = r#"
        chmod +x "$1/sitesel"
        PATH="$1:$PATH" sh -e "$1/script" </dev/null >"$1/stdout" 2>"$1/stderr"
        echo $? >"$1/status.partial"
        mv "$1/status.partial" "$1/status"
    "#;
    let without_drive = |text: &str| text.replace("Z:/", "/");

    let exchange = tempfile::tempdir_in(concat!("Z:", env!("CARGO_TARGET_TMPDIR"))).unwrap();
    let file = |name: &str| exchange.path().join(name);
    fs::write(file("script"), without_drive(script)).unwrap();
    let launcher = format!("#!/bin/sh\nexec '{PROJECT}/scripts/wine.sh' '{}' \"$@\"", program().display());
    fs::write(file("sitesel"), without_drive(&launcher)).unwrap();
    fs::write(file("wrapper"), WRAPPER).unwrap();
    let unix_folder = without_drive(&with_slashes(exchange.path()));
    let mut shell = space.command(r"Z:\bin\sh");
    shell.arg(format!("{unix_folder}/wrapper")).arg(unix_folder);
    drop(shell.spawn().expect("these tests run under Wine"));

    let started = Instant::now();
    while !file("status").exists() {
        assert!(started.elapsed() < MAX_WAIT, "this script did not end: {script}");
        std::thread::sleep(Duration::from_millis(20));
    }
    let text = |name: &str| String::from_utf8_lossy(&fs::read(file(name)).unwrap()).into_owned();
    Exit { status: text("status").trim().parse().ok(), stdout: text("stdout"), stderr: text("stderr") }
}
