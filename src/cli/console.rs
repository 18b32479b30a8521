//! Results go to standard output and messages to standard error. A closed pipe is no fault.

use std::io::{self, IsTerminal, Write};

use serde::Serialize;

use crate::error::Error;

#[derive(Clone, Copy)]
pub struct Console {
    pub json: bool,
    pub quiet: bool,
}

/// Replaces control characters, so that a label from a user's file cannot send commands to the terminal.
fn inert(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', " ")
}

impl Console {
    pub fn raw(self, text: &str) {
        let _ = writeln!(io::stdout(), "{}", text.trim_end());
    }

    pub fn generated(self, generate: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) {
        let mut text = Vec::new();
        generate(&mut text).expect("memory can be written");
        self.raw(&String::from_utf8_lossy(&text));
    }

    /// Prints only under `--json`.
    pub fn document(self, document: &impl Serialize) {
        if self.json {
            self.raw(&format!("{:#}", serde_json::json!(document)));
        }
    }

    /// What the command was asked for.
    pub fn result(self, document: &impl Serialize, text: &str) {
        if self.json { self.document(document) } else { self.raw(&inert(text)) }
    }

    /// An account of work done, which `--quiet` drops.
    pub fn summary(self, document: &impl Serialize, text: &str) {
        if self.json || !self.quiet {
            self.result(document, text);
        }
    }

    pub fn note(self, text: &str) {
        if !self.quiet {
            let _ = writeln!(io::stderr(), "note: {}", inert(text));
        }
    }

    /// Call it after the result is printed, so that the notes are the last thing on the screen.
    pub fn notes(self, texts: impl IntoIterator<Item = impl AsRef<str>>) {
        for text in texts {
            self.note(text.as_ref());
        }
    }

    pub fn error(self, error: &Error) {
        let plain = error.render(false);
        let colour =
            io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none() && inert(&plain) == plain;
        let _ = if colour {
            // A console of Windows prints the codes of colours as text, unless it is asked not to.
            writeln!(anstream::AutoStream::always(io::stderr()), "{}", error.render(true).trim_end())
        } else {
            writeln!(io::stderr(), "{}", inert(&plain).trim_end())
        };
    }
}
