use std::fs;

use serde_json::json;
use sitesel_cache::*;

fn recipe(limit: f64) -> Recipe {
    Recipe::new("criteria", 1, json!({"area": {"max_km2": limit, "min_km2": null}}))
}

fn store(cache: &Cache, recipe: &Recipe, bytes: &[u8]) -> Artifact {
    let artifact = Artifact([("data".to_owned(), cache.put(|out| out.write_all(bytes)).unwrap())].into());
    cache.record(recipe, &artifact).unwrap();
    artifact
}

#[test]
fn a_change_is_named_with_its_old_and_new_value() {
    assert_ne!(recipe(110.0).key(), recipe(125.0).key());
    assert_eq!(recipe(110.0).parameter_changes(&recipe(125.0)), ["area.max_km2: 125 -> 110"]);
}

#[test]
fn a_file_hashed_in_blocks_has_the_digest_of_its_bytes() {
    let dir = tempfile::tempdir().unwrap();
    for len in [0, 1, 1 << 19, (1 << 19) + 1, 3 << 19, (5 << 19) + 77, 7 << 19] {
        let bytes: Vec<u8> = (0..len).map(|index: usize| (index % 251) as u8).collect();
        fs::write(dir.path().join("file"), &bytes).unwrap();
        assert_eq!(Digest::of_file(&dir.path().join("file")).unwrap(), Digest::of(&bytes), "{len} bytes");
    }
}

#[test]
fn either_the_index_or_the_record_files_suffice() {
    for lost in ["index", "stages"] {
        let dir = tempfile::tempdir().unwrap();
        let artifact = store(&Cache::open(dir.path(), None), &recipe(1.0), b"one");
        fs::remove_dir_all(dir.path().join("v1").join(lost)).unwrap();
        assert_eq!(Cache::open(dir.path(), None).lookup(&recipe(1.0)), Some(artifact), "without {lost}");
    }
}

#[test]
fn a_flipped_byte_is_a_miss() {
    let dir = tempfile::tempdir().unwrap();
    let object = store(&Cache::open(dir.path(), None), &recipe(1.0), b"one").0["data"];
    fs::write(dir.path().join("v1/objects").join(object.digest.to_string()), b"onf").unwrap();
    let cache = Cache::open(dir.path(), None);
    assert!(matches!(cache.get(object), Err(Error::Damaged(_))));
    assert_eq!(cache.lookup(&recipe(1.0)), None);
}

#[test]
fn collection_waits_for_a_live_run() {
    let dir = tempfile::tempdir().unwrap();
    let run = Cache::open(dir.path(), None);
    let artifact = store(&run, &recipe(1.0), b"one");
    let everything = Eviction { max_bytes: Some(0), ..Eviction::default() };
    let mut held_while_waiting = false;
    let collected = Cache::inspect(dir.path()).collect(everything, || {
        held_while_waiting = run.holds(&artifact);
        drop(run);
    });
    assert!(held_while_waiting);
    assert_eq!((collected.unwrap().removed_results, Cache::inspect(dir.path()).holds(&artifact)), (1, false));
}
