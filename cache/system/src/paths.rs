//! Paths as GDAL, users and other systems take them.

use std::io;
use std::path::{Path, PathBuf};

/// The absolute path without links. On Windows it has no `\\?\`, which GDAL and many programs do not understand.
pub fn real_path(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    let real = std::fs::canonicalize(path)?;
    Ok(real.to_str().filter(|_| cfg!(windows)).and_then(without_verbatim_prefix).map_or(real, PathBuf::from))
}

fn without_verbatim_prefix(text: &str) -> Option<String> {
    match text.strip_prefix(r"\\?\UNC\") {
        Some(share) => Some(format!(r"\\{share}")),
        None => text.strip_prefix(r"\\?\").filter(|rest| starts_with_drive(rest)).map(str::to_owned),
    }
}

fn starts_with_drive(text: &str) -> bool {
    matches!(text.as_bytes(), [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic())
}

/// Whether a written path starts with a drive letter, on a system that has none.
pub fn is_on_foreign_drive(written: &str) -> bool {
    !cfg!(windows) && starts_with_drive(written)
}

/// Whether a written path is an absolute one of Windows, on a drive or a share, and this is another system.
pub fn is_foreign(written: &str) -> bool {
    is_on_foreign_drive(written) || (!cfg!(windows) && written.starts_with(r"\\"))
}

/// Whether this system keeps a name for a device, so that no file or folder can have it.
pub fn is_reserved_name(name: &str) -> bool {
    let is_device = || match name.to_ascii_uppercase().as_bytes() {
        b"AUX" | b"CON" | b"NUL" | b"PRN" => true,
        [port @ .., b'0'..=b'9'] => port == b"COM" || port == b"LPT",
        _ => false,
    };
    cfg!(windows) && is_device()
}

/// The path with `/` between its parts, as every system reads it.
pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// A text without the folder of the files that it names.
pub fn without_folder(text: &str, folder: &Path) -> String {
    let mut text = text.to_owned();
    for separator in ['/', std::path::MAIN_SEPARATOR] {
        text = text.replace(&format!("{}{separator}", folder.display()), "");
    }
    text
}

/// A path as one word of a command that the user may copy. Windows' shells do not all know single quotes.
pub fn quoted_for_shell(path: &str) -> String {
    let plain_signs = if cfg!(windows) { r"/._-+\:" } else { "/._-+" };
    if path.chars().all(|letter| letter.is_alphanumeric() || plain_signs.contains(letter)) {
        path.to_owned()
    } else if cfg!(windows) && !path.contains(['$', '`', '%', '"']) {
        format!("\"{path}\"")
    } else if cfg!(windows) {
        // PowerShell would expand these signs between double quotes.
        format!("'{}'", path.replace('\'', "''"))
    } else {
        format!("'{}'", path.replace('\'', r"'\''"))
    }
}

/// The bytes by which a C library knows a path. GDAL takes UTF-8 on Windows.
pub fn to_bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// The reverse of [`to_bytes`].
pub fn from_bytes(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

/// Where this system's programs keep what they can make again.
pub fn user_cache() -> Option<PathBuf> {
    let named_by =
        |variable: &str| std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
    let in_home = |folder: &str| Some(std::env::home_dir()?.join(folder));
    named_by("XDG_CACHE_HOME").or_else(|| match std::env::consts::OS {
        "windows" => named_by("LOCALAPPDATA").or_else(|| in_home(r"AppData\Local")),
        "macos" => in_home("Library/Caches"),
        _ => in_home(".cache"),
    })
}

#[cfg(test)]
mod tests {
    use super::{quoted_for_shell, without_verbatim_prefix};

    #[test]
    fn a_path_is_quoted_for_this_system_s_shell() {
        assert_eq!(quoted_for_shell("data/Drôme.tif"), "data/Drôme.tif");
        let quoted = [quoted_for_shell("l'été.tif"), quoted_for_shell("l'$(an).tif")];
        let on_windows = [r#""l'été.tif""#, "'l''$(an).tif'"];
        let on_unix = [r"'l'\''été.tif'", r"'l'\''$(an).tif'"];
        assert_eq!(quoted, if cfg!(windows) { on_windows } else { on_unix });
    }

    #[test]
    fn a_drive_and_a_share_lose_their_prefix_and_a_volume_keeps_it() {
        assert_eq!(without_verbatim_prefix(r"\\?\D:\Drôme\dem.tif").unwrap(), r"D:\Drôme\dem.tif");
        assert_eq!(without_verbatim_prefix(r"\\?\UNC\lab\gis\dem.tif").unwrap(), r"\\lab\gis\dem.tif");
        assert_eq!(without_verbatim_prefix(r"\\?\Volume{1}\dem.tif"), None);
    }
}
