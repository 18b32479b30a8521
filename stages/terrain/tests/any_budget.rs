//! The same bytes whether a grid is held whole, or worked through in thin bands and mapped files.
//!
//! The budget is that of the process, so this file has one test.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sitesel_system::budget;
use sitesel_system::shortage::{self, Shortage};
use sitesel_terrain::*;

struct Case {
    grid: Grid,
    elevation_m: Vec<f32>,
    rivers: Vec<RiverPath>,
    sinks: Vec<usize>,
    deeper_than_m: Option<f32>,
}

fn case(seed: u64) -> Case {
    let mut rng = fastrand::Rng::with_seed(seed);
    let cols = rng.usize(1..70);
    let rows = rng.usize(1..150);
    let levels = [2.0, 5.0, 30.0, 1e4][rng.usize(0..4)];
    let voids = [0.0, 0.0, 0.02, 0.2][rng.usize(0..4)];
    let tilt = [0.0, 0.05][rng.usize(0..2)];
    let bowl = [0.0, 3.0][rng.usize(0..2)];
    let height_m = |cell: usize| {
        let row = (cell / cols) as f32;
        let from_middle =
            (row / rows as f32 - 0.5).abs().max(((cell % cols) as f32 / cols as f32 - 0.5).abs());
        let height_m = ((rng.f32() + tilt * row + bowl * from_middle) * levels).floor() - 1.0;
        if rng.f32() < voids { f32::NAN } else { height_m }
    };
    let elevation_m: Vec<f32> = (0..cols * rows).map(height_m).collect();
    let narrowing = [0.0, 0.1][rng.usize(0..2)];
    let sizes = (0..rows).map(|row| CellSize::new(30.0 + narrowing * row as f64, 40.0));
    let mut point = || [rng.f64() * cols as f64, rng.f64() * rows as f64];
    let rivers = (0..4).map(|_| vec![point(), point(), point()]).collect();
    let sinks = (0..seed % 3).map(|_| rng.usize(0..cols * rows)).collect();
    let deeper_than_m = (seed % 4 == 1).then_some(levels / 2.0);
    Case { grid: Grid::new(cols, sizes.collect()), elevation_m, rivers, sinks, deeper_than_m }
}

/// Every result on a grid, by name.
fn results(case: &Case, grid: &Grid) -> Vec<(String, Vec<u8>)> {
    let mut results = Vec::new();
    let mut keep = |name: &str, bytes: &[u8]| results.push((name.to_owned(), bytes.to_vec()));
    let mut ground_m = Buffer::zeroed(case.elevation_m.len());
    ground_m.copy_from_slice(&case.elevation_m);
    let holes = mask_outside(grid, &mut ground_m, None).holes;
    interpolate_holes(grid, &mut ground_m, &holes[..holes.len() / 2]);
    keep("ground", ground_m.as_ref());

    let on_land: Vec<usize> = case.sinks.iter().copied().filter(|&cell| !ground_m[cell].is_nan()).collect();
    let sinks = Sinks { cells: &on_land, deeper_than_m: case.deeper_than_m };
    for method in [DepressionRemoval::Fill, DepressionRemoval::Breach] {
        let (burnt, _) = large::route_along(grid, &ground_m, &case.rivers, MAX_CLIMB_M, method, sinks);
        for (way, routed) in [("plain", large::route(grid, &ground_m, method, sinks)), ("burnt", burnt)] {
            let mut keep = |name: &str, bytes: &[u8]| keep(&format!("{method:?}, {way}: {name}"), bytes);
            keep("directions", &routed.directions);
            keep("surface", routed.surface_m.as_ref());
            keep("depressions", format!("{:?}", routed.depressions).as_bytes());

            let directions = adopt_directions(grid, |cell| routed.directions[cell]).unwrap();
            keep("ready directions", &directions);
            let accumulation = accumulate(grid, &directions);
            keep("counts", accumulation.cells.as_ref());
            keep("areas", accumulation.area_km2.as_ref().map_or(&[], Buffer::as_ref));
            let channels = large::ChannelBuffers::of(&accumulation);
            keep("channels", &[channels.cells.as_ref(), channels.places.ranks.as_ref()].concat());

            let drainage = accumulation.drainage(grid, &directions);
            let links = large::stream_links(drainage, 0.03);
            let outlets: Vec<usize> = links.iter().map(|link| link.first).collect();
            keep("basins", format!("{links:?} {:?}", large::delineate(drainage, &outlets, 0.03)).as_bytes());
        }
    }
    results
}

#[test]
fn results_do_not_depend_on_the_budget() {
    let scratch = tempfile::tempdir().unwrap();
    let cases: Vec<Case> = (0..40).map(case).collect();
    let whole: Vec<_> = cases.iter().map(|case| results(case, &case.grid)).collect();

    // Nothing fits in one byte. So every grid is a file, whose pages another thread takes away all the time.
    budget::set(1, scratch.path().join("made when needed"));
    let is_done = AtomicBool::new(false);
    let in_parts: Vec<_> = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                budget::release();
                std::thread::sleep(std::time::Duration::from_micros(200));
            }
        });
        let in_bands =
            |(seed, case): (usize, &Case)| results(case, &case.grid.clone().in_bands_of(1 + seed % 5));
        let outcome = scope.spawn(move || cases.iter().enumerate().map(in_bands).collect()).join();
        is_done.store(true, Relaxed);
        outcome.unwrap()
    });
    assert!(scratch.path().join("made when needed").is_dir());
    for (seed, (whole, in_parts)) in whole.iter().zip(&in_parts).enumerate() {
        for (expected, found) in whole.iter().zip(in_parts) {
            assert!(expected == found, "seed {seed}: {}", expected.0);
        }
    }

    let lake = Grid::square(600, 600, 30.0);
    let refusal =
        shortage::catch(|| route(&lake, &vec![5.0; 360_000], DepressionRemoval::Fill, Sinks::default()));
    let Err(Shortage::Memory { needed_for, .. }) = refusal else { panic!("the lake fits in one byte") };
    assert_eq!(needed_for.name, "the flat or filled depression of 357604 cells at 5 m (row 1, column 1)");
}
