use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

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

fn record_path(dir: &Path, recipe: &Recipe) -> PathBuf {
    dir.join("v1/stages").join(recipe.key().to_string())
}

fn set_last_use(dir: &Path, recipe: &Recipe, time: SystemTime) {
    fs::File::open(record_path(dir, recipe)).unwrap().set_modified(time).unwrap();
}

/// Spoils a record file but keeps its time, so that only the index can still answer for it.
fn spoil_record(dir: &Path, recipe: &Recipe) {
    let time = fs::metadata(record_path(dir, recipe)).unwrap().modified().unwrap();
    fs::write(record_path(dir, recipe), "spoilt").unwrap();
    set_last_use(dir, recipe, time);
}

#[test]
fn usage_and_collection_answer_from_an_index_that_was_rebuilt_from_the_records() {
    let dir = tempfile::tempdir().unwrap();
    let run = Cache::open(dir.path(), None);
    let artifact = store(&run, &recipe(1.0), b"one");
    run.record_with_cost(&recipe(1.0), &artifact, Duration::from_millis(1500)).unwrap();
    drop(run);
    fs::remove_dir_all(dir.path().join("v1/index")).unwrap();
    Cache::maintain(dir.path(), None).usage().unwrap();

    spoil_record(dir.path(), &recipe(1.0));
    assert!(Cache::inspect(dir.path()).usage().unwrap().stages.is_empty());
    for _ in 0..2 {
        let cache = Cache::maintain(dir.path(), None);
        let usage = &cache.usage().unwrap().stages["criteria"];
        assert_eq!((usage.results, usage.bytes, usage.seconds), (1, 3, 1.5));
        let collected = cache.collect(Eviction::default(), || {}).unwrap();
        assert_eq!((collected.removed_results, collected.kept_bytes), (0, 3));
    }
}

#[test]
fn collection_keeps_what_was_used_last_even_on_another_machine() {
    let dir = tempfile::tempdir().unwrap();
    let days_ago = |days: u64| SystemTime::now() - Duration::from_secs(days * 86_400);
    for (limit, bytes, age_days) in [(1.0, b"one", 9), (2.0, b"two", 5), (3.0, b"six", 1)] {
        store(&Cache::open(dir.path(), None), &recipe(limit), bytes);
        set_last_use(dir.path(), &recipe(limit), days_ago(age_days));
    }
    Cache::maintain(dir.path(), None).usage().unwrap();
    let other_index = tempfile::tempdir().unwrap();
    Cache::open(dir.path(), Some(other_index.path())).lookup(&recipe(1.0)).unwrap();

    let kept_after = |eviction: Eviction| {
        Cache::maintain(dir.path(), None).collect(eviction, || {}).unwrap();
        [1.0, 2.0, 3.0].map(|limit| Cache::inspect(dir.path()).lookup(&recipe(limit)).is_some())
    };
    assert_eq!(kept_after(Eviction { max_bytes: Some(6), ..Eviction::default() }), [true, false, true]);
    let older_than = Some(Duration::from_secs(3600));
    assert_eq!(kept_after(Eviction { older_than, ..Eviction::default() }), [true, false, false]);
}

#[test]
fn the_stage_its_version_and_its_inputs_are_each_part_of_the_key() {
    let mut with_input = Recipe::new("a", 1, json!({}));
    with_input.inputs.insert("dem".to_owned(), Digest::of(b"heights"));
    let recipes = [
        Recipe::new("a", 1, json!({})),
        Recipe::new("b", 1, json!({})),
        Recipe::new("a", 2, json!({})),
        with_input,
    ];
    let keys: std::collections::HashSet<Digest> = recipes.iter().map(Recipe::key).collect();
    assert_eq!(keys.len(), recipes.len());
}

#[test]
fn a_record_under_another_name_or_with_other_content_is_a_miss() {
    let dir = tempfile::tempdir().unwrap();
    store(&Cache::open(dir.path(), None), &recipe(1.0), b"one");
    let path = record_path(dir.path(), &recipe(1.0));
    fs::copy(&path, record_path(dir.path(), &recipe(2.0))).unwrap();
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("\"data\"", "\"date\"")).unwrap();
    assert_eq!([1.0, 2.0].map(|limit| Cache::inspect(dir.path()).lookup(&recipe(limit))), [None, None]);
}

#[test]
fn the_digest_of_a_file_that_was_just_written_is_not_remembered() {
    // A second write in the same tick of the clock would leave the same stamp. An attempt counts only if it
    // ends within that tick.
    let remembers = |_| {
        let dir = tempfile::tempdir().unwrap();
        let cache = Cache::open(dir.path(), None);
        let path = dir.path().join("dem.tif");
        let started = std::time::Instant::now();
        fs::write(&path, vec![7; 1 << 18]).unwrap();
        cache.file_digest(&path).unwrap();
        (started.elapsed() < Duration::from_millis(15)).then(|| dir.path().join("v1/files").exists())
    };
    assert_eq!((0..10_000).find_map(remembers), Some(false));
}
