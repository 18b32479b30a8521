//! A temporary folder with its own cache, in which the binary runs.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use sitesel_system::paths::{real_path, with_slashes};

/// The tests of a Windows build run under Wine, whose drive Z is the system that built them.
pub const PROJECT: &str =
    if cfg!(windows) { concat!("Z:", env!("CARGO_MANIFEST_DIR")) } else { env!("CARGO_MANIFEST_DIR") };
pub const SERVICE_VARIABLES: [&str; 8] = [
    "SITESEL_HUBEAU_URL",
    "SITESEL_IGN_URL",
    "SITESEL_BDTOPAGE_URL",
    "SITESEL_COPERNICUS_URL",
    "SITESEL_USGS_URL",
    "SITESEL_GEOMET_URL",
    "SITESEL_EA_URL",
    "SITESEL_DATASETS_URL",
];
const NEEDED_BY_WINDOWS: [&str; 5] = ["SystemRoot", "TEMP", "WINEPREFIX", "WINEDEBUG", "WINEDLLOVERRIDES"];
/// Nothing can listen on port 0.
const NOWHERE: &str = "http://127.0.0.1:0";

/// The program under test. `make test-windows` names that of the wheel.
pub fn program() -> PathBuf {
    std::env::var_os("SITESEL_PROGRAM").unwrap_or_else(|| env!("CARGO_BIN_EXE_sitesel").into()).into()
}

pub type CsvRow = BTreeMap<String, String>;
/// The digest of each file, by its path below a folder.
pub type Snapshot = BTreeMap<String, String>;

pub struct Space {
    root: PathBuf,
    pub env: BTreeMap<&'static str, String>,
    _folder: tempfile::TempDir,
}

impl Space {
    pub fn empty() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = real_path(folder.path()).unwrap();
        let mut env = BTreeMap::from(SERVICE_VARIABLES.map(|name| (name, NOWHERE.to_owned())));
        env.insert("SITESEL_CACHE_DIR", root.join("cache").display().to_string());
        env.insert("SITESEL_HTTP_PACE", "0".to_owned());
        Self { root, env, _folder: folder }
    }

    /// With the data of [`super::land`] and the files of `tests/campaigns`.
    pub fn new() -> Self {
        let space = Self::empty();
        super::land::files().iter().for_each(|(name, bytes)| space.write(name, bytes));
        space.copy_in("tests/campaigns", "");
        space
    }

    /// Copies a folder of the project, but for any outputs in it.
    pub fn copy_in(&self, folder: &str, to: &str) {
        let files = files_below(&Path::new(PROJECT).join(folder)).into_iter();
        for (name, path) in files.filter(|(name, _)| !name.starts_with("out/")) {
            self.write(&format!("{to}{name}"), fs::read(path).unwrap());
        }
    }

    pub fn root(&self) -> String {
        self.root.display().to_string()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.read(name).contains(old), "{name} has no {old:?}");
        self.write(name, self.read(name).replace(old, new));
    }

    pub fn remove(&self, name: &str) {
        let _ = fs::remove_dir_all(self.path(name)).or_else(|_| fs::remove_file(self.path(name)));
    }

    /// Moves a file or a folder.
    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// Any program, with no way to a public service.
    pub fn command(&self, executable: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(executable);
        let others = std::env::var_os("PATH").unwrap();
        let folders =
            [program().parent().unwrap().to_owned()].into_iter().chain(std::env::split_paths(&others));
        command.env_clear().env("PATH", std::env::join_paths(folders).unwrap());
        command.envs(NEEDED_BY_WINDOWS.iter().filter_map(|&name| Some((name, std::env::var_os(name)?))));
        command.env(if cfg!(windows) { "USERPROFILE" } else { "HOME" }, &self.root).envs(&self.env);
        command.current_dir(&self.root).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The binary, with arguments split as a shell would.
    pub fn prepare(&self, line: &str) -> Command {
        let mut command = self.command(program());
        command.args(shlex::split(line).unwrap());
        command
    }

    pub fn sitesel(&self, line: &str) -> Exit {
        self.prepare(line).output().unwrap().into()
    }

    pub fn shell(&self, script: &str) -> Exit {
        super::shell::run(self, script)
    }

    /// A command on `<campaign>.toml`, with `--json` and overrides.
    pub fn attempt(&self, verb: &str, campaign: &str, sets: &[impl AsRef<str>]) -> Exit {
        let sets = sets.iter().flat_map(|set| ["--set", set.as_ref()]);
        self.prepare(&format!("{verb} {campaign}.toml --json")).args(sets).output().unwrap().into()
    }

    #[track_caller]
    pub fn run(&self, campaign: &str, sets: &[&str]) -> Value {
        self.attempt("run", campaign, sets).json()
    }

    /// Runs a campaign and gives its [`Space::sites`].
    #[track_caller]
    pub fn select(&self, campaign: &str, sets: &[&str]) -> Vec<CsvRow> {
        self.run(campaign, sets);
        self.sites()
    }

    pub fn rows(&self, name: &str) -> Vec<CsvRow> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// The selected sites, then the rejected ones, without the reasons that quote thresholds.
    pub fn sites(&self) -> Vec<CsvRow> {
        let mut rows = [self.rows("out/selected_sites.csv"), self.rows("out/rejected_sites.csv")].concat();
        rows.iter_mut().for_each(|row| row.retain(|column, _| !column.ends_with("_reason")));
        rows
    }

    pub fn selected(&self) -> Vec<String> {
        self.rows("out/selected_sites.csv").iter().map(|row| row["site_id"].clone()).collect()
    }

    /// A site's row, whether it was selected or not.
    pub fn site(&self, id: &str) -> CsvRow {
        let mut rows =
            ["selected", "rejected"].into_iter().flat_map(|kind| self.rows(&format!("out/{kind}_sites.csv")));
        rows.find(|row| row["site_id"] == id).unwrap_or_else(|| panic!("no site {id}"))
    }

    /// Leaves out what may differ between equal runs: the time, and which stages the page calls reused.
    pub fn snapshot(&self, folder: &str) -> Snapshot {
        let digest = |path: &Path| {
            let bytes = fs::read(path).unwrap();
            let lasting =
                |line: &&str| !line.contains("\"created_at_utc\"") && !line.contains("<ul class=\"stages\">");
            let text = str::from_utf8(&bytes).map(|text| text.lines().filter(lasting).collect::<String>());
            sitesel_cache::Digest::of(text.as_ref().map_or(&bytes, String::as_bytes)).short()
        };
        files_below(&self.path(folder)).into_iter().map(|(name, path)| (name, digest(&path))).collect()
    }
}

/// What `make` leaves in an empty folder: the content of each file, by its name.
pub fn files_made_by(make: impl FnOnce(&Space)) -> BTreeMap<String, Vec<u8>> {
    let space = Space::empty();
    make(&space);
    files_below(&space.root).into_iter().map(|(name, path)| (name, fs::read(path).unwrap())).collect()
}

/// Each file by its name below `folder`, but for those in hidden folders.
pub fn files_below(folder: &Path) -> BTreeMap<String, PathBuf> {
    let paths = glob::glob(&format!("{}/**/*", glob::Pattern::escape(folder.to_str().unwrap()))).unwrap();
    let named = paths.flatten().map(|path| (with_slashes(path.strip_prefix(folder).unwrap()), path));
    named.filter(|(name, path)| path.is_file() && !name.starts_with('.') && !name.contains("/.")).collect()
}

#[derive(Debug)]
pub struct Exit {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Exit {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Exit {
    #[track_caller]
    pub fn ok(self) -> Self {
        self.fails(0, &[])
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok().stdout).unwrap()
    }

    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{}", self.stdout, self.stderr);
        self.says(words)
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        for word in words {
            let said = self.stdout.contains(word) || self.stderr.contains(word);
            assert!(said, "no {word:?} in:\n{}\n{}", self.stdout, self.stderr);
        }
        self
    }
}

/// The names of the stages that ran.
pub fn ran(run: &Value) -> Vec<&str> {
    let stages = run["stages"].as_array().unwrap().iter();
    stages.filter(|stage| stage["status"] == "ran").map(|stage| stage["name"].as_str().unwrap()).collect()
}

pub fn number(row: &CsvRow, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("no {column} in {row:?}"))
}
