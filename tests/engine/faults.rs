//! After any accident, earlier outputs are whole and the next run is right.

use std::sync::Arc;
use std::time::Instant;

use crate::support::server::Fault;
use crate::support::space::{Exit, Snapshot, files_below};
use crate::support::{Mirror, Space};

const EDITED: &str =
    "run light.toml --set hydrology.hydrologic_conditioning=breach --set dem_area_light.n_basins=3";

/// A space with an empty cache after a first run, beside a file of the user's; with its outputs, and
/// those that [`EDITED`] gives.
fn after_a_run() -> (Space, Snapshot, Snapshot) {
    let space = Space::new();
    space.write("out/notes.txt", "mine");
    space.sitesel(EDITED).ok();
    let edited = space.snapshot("out");
    space.run("light", &[]);
    space.remove("cache");
    let first = space.snapshot("out");
    assert!(first != edited && first.contains_key("notes.txt"));
    (space, first, edited)
}

#[test]
fn kill_9_at_random_moments() {
    let (space, first, edited) = after_a_run();
    let mut random = fastrand::Rng::with_seed(9);
    let started = Instant::now();
    space.sitesel(EDITED).ok();
    let length = started.elapsed();
    for _ in 0..20 {
        space.run("light", &[]);
        space.remove("cache");
        let mut child = space.prepare(EDITED).spawn().unwrap();
        std::thread::sleep(length.mul_f64(random.f64().sqrt()));
        child.kill().unwrap();
        child.wait().unwrap();

        let left = space.snapshot("out");
        let swapping = space.path("out/.sitesel-staging/.journal").exists();
        let is_whole = |(name, digest)| [&first, &edited].iter().any(|files| files.get(name) == Some(digest));
        assert!(left == first || left == edited || swapping && left.iter().all(is_whole));
        space.sitesel(EDITED).ok();
        assert_eq!(space.snapshot("out"), edited);
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs a signal of Unix; tests/wheel/test_windows.py tries Ctrl-C")]
fn ctrl_c() {
    let (mut space, first, _) = after_a_run();
    let server = Mirror::serve(&mut space);
    server.fail("obs_elab", 1, Fault::Silence);
    let mut child = space.prepare("run hubeau.toml").spawn().unwrap();
    while !server.requests().iter().any(|request| request.contains("obs_elab")) {
        assert_eq!(child.try_wait().unwrap(), None);
    }
    space.shell(&format!("kill -INT {}", child.id())).ok();
    Exit::from(child.wait_with_output().unwrap()).fails(130, &["interrupted"]);
    assert_eq!(space.snapshot("out"), first);
    let resumed = space.select("hubeau", &[]);
    assert!(!server.requests().iter().any(|request| request.contains("referentiel")));
    space.remove("cache");
    assert_eq!(space.select("hubeau", &[]), resumed);
}

/// A limit on the size of files fails a write half-way, as a full disk does, and needs no privilege.
#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_full_disk_under_the_cache_and_under_the_outputs() {
    let (space, first, edited) = after_a_run();
    let starved = || space.shell(&format!("trap '' XFSZ; ulimit -f 100; exec sitesel {EDITED}"));
    starved().fails(1, &["cannot use the cache", "has room"]);
    assert_eq!(space.snapshot("out"), first);
    space.sitesel(&format!("{EDITED} --set output_root=elsewhere")).ok();
    starved().fails(1, &["cannot write", "has room"]);
    assert_eq!(space.snapshot("out"), first);
    assert!(!space.path("out/.sitesel-staging").exists());
    space.sitesel(EDITED).ok();
    assert_eq!(space.snapshot("out"), edited);
}

#[test]
#[cfg(unix)]
fn a_read_only_cache_or_output_folder() {
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::process::CommandExt;

    use crate::support::space::program;

    const NOBODY: u32 = 65534;
    let (space, first, edited) = after_a_run();
    // Root writes anywhere, so it runs as another user, from a copy that this user can reach.
    std::fs::copy(program(), space.path("sitesel")).unwrap();
    let is_root = space.path("sitesel").metadata().unwrap().uid() == 0;
    let with_read_only = |folder: &str| {
        space.shell(&format!("mkdir -p cache; chmod -R a+rwX .; chmod -R a-w {folder}")).ok();
        let mut command = space.command(space.path("sitesel"));
        if is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        Exit::from(command.args(EDITED.split(' ')).output().unwrap())
    };
    with_read_only("cache").fails(1, &["cannot use the cache", "--cache-dir"]);
    with_read_only("out").fails(1, &["cannot write", "writable"]);
    assert_eq!(space.snapshot("out"), first);
    with_read_only("cache").ok();
    assert_eq!(space.snapshot("out"), edited, "a read-only cache still serves what it holds");
    space.shell("chmod -R u+w .").ok();
}

#[test]
fn a_flipped_byte_in_any_object_or_record() {
    let space = Space::new();
    let mut random = fastrand::Rng::with_seed(3);
    space.sitesel(EDITED).ok();
    let edited = space.snapshot("out");
    space.remove("cache");
    space.run("light", &[]);
    std::fs::rename(space.path("cache"), space.path("sound")).unwrap();
    let mut repairs = 0;
    for name in
        space.snapshot("sound").keys().filter(|name| !space.bytes(&format!("sound/{name}")).is_empty())
    {
        space.remove("cache");
        space.remove("out");
        for (name, path) in files_below(&space.path("sound")) {
            space.write(&format!("cache/{name}"), std::fs::read(path).unwrap());
        }
        let mut bytes = space.bytes(&format!("cache/{name}"));
        let at = random.usize(..bytes.len());
        bytes[at] ^= 0x10;
        space.write(&format!("cache/{name}"), bytes);
        repairs += usize::from(space.sitesel(EDITED).ok().stderr.contains("is damaged"));
        assert_eq!(space.snapshot("out"), edited, "{name}");
    }
    assert!(repairs >= 3, "damage to what is read is told");
}

#[test]
fn a_deleted_or_corrupt_index_costs_no_result() {
    let space = Space::new();
    space.run("light", &[]);
    let corrupt = |space: &Space| {
        let files = files_below(&space.path("cache/v1/index"));
        files.values().for_each(|path| std::fs::write(path, "junk").unwrap());
    };
    let delete = |space: &Space| space.remove("cache/v1/index");
    for accident in [corrupt, delete] {
        assert!(
            space.bytes("cache/v1/index/db").windows(9).any(|bytes| bytes == b"dem_fetch"),
            "the index is in use"
        );
        accident(&space);
        assert_eq!(crate::support::ran(&space.run("light", &[])), [""; 0]);
    }
}

#[test]
fn an_input_that_changes_during_a_run_is_not_cached_under_its_old_name() {
    let mut space = Space::new();
    let server = Mirror::serve(&mut space);
    let sets = ["criteria.influence={mode='score', layers=[{name='d', path='dams.csv', \
                 influence_type='major_dam_upstream'}]}"];
    let original = space.bytes("dams.csv");
    let path = space.path("dams.csv");
    let rewrite = move |body| std::fs::write(&path, "x,y\n865100,6375100\n").map(|()| body).unwrap();
    server.fail("stations", 1, Fault::Alter(Arc::new(rewrite)));
    space.attempt("run", "hubeau", &sets).ok().says(&["dams.csv changed during the run"]);
    let changed = space.sites();

    space.write("dams.csv", original);
    let warm = space.select("hubeau", &sets);
    space.remove("cache");
    assert!(warm == space.select("hubeau", &sets) && warm != changed);
}

#[test]
fn a_failed_run_leaves_the_earlier_outputs() {
    let (space, first, _) = after_a_run();
    space
        .attempt("run", "light", &["territory.bbox=[0, 0, 1000, 1000]"])
        .fails(2, &["does not cover the territory", "865000", "territory.crs"]);
    space
        .attempt("run", "light", &["dem.path=light.toml"])
        .fails(2, &["light.toml", "not a readable raster"]);
    assert_eq!(space.snapshot("out"), first);
}

#[test]
fn an_output_never_replaces_an_input_and_a_manifest_removes_nothing_outside() {
    let space = Space::new();
    space.write("selected_sites.csv", space.bytes("table.csv"));
    space
        .attempt("run", "table", &["output_root=.", "input.catchments_csv=selected_sites.csv"])
        .fails(2, &["is an input"]);
    assert_eq!(space.bytes("selected_sites.csv"), space.bytes("table.csv"));
    space.run("table", &[]);
    space.edit("out/site_selection_manifest.json", "\"files\": [", "\"files\": [\"../dams.csv\",");
    space.run("table", &[]);
    assert!(space.path("dams.csv").exists());
}

#[test]
#[cfg(windows)]
fn an_output_that_is_open_in_excel_stops_the_run_before_anything_changes() {
    use std::os::windows::fs::OpenOptionsExt;

    const SHARED_FOR_READING: u32 = 1;
    let (space, first, edited) = after_a_run();
    let mut options = std::fs::File::options();
    let excel = options
        .read(true)
        .write(true)
        .share_mode(SHARED_FOR_READING)
        .open(space.path("out/selected_sites.csv"));
    space.sitesel(EDITED).fails(1, &["selected_sites.csv is open in another program", "close it"]);
    drop(excel.unwrap());
    assert_eq!(space.snapshot("out"), first);
    assert_eq!(crate::support::ran(&space.sitesel(&format!("{EDITED} --json")).json()), ["outputs"]);
    assert_eq!(space.snapshot("out"), edited);
}
