//! What is too large is refused before it is read, even with little memory.

use crate::engine::sweeps::sweep_of;
use crate::support::Space;
use crate::support::space::Exit;

fn capped(space: &Space, arguments: &str) -> Exit {
    // macOS has no limit on the address space.
    let cap = if cfg!(target_os = "linux") { "ulimit -v 1500000;" } else { "" };
    space.shell(&format!("{cap} exec sitesel {arguments} --threads 2"))
}

fn blank_dem(space: &Space, side: usize) {
    let header = "<SRS>EPSG:2154</SRS><GeoTransform>865000,1,0,6425000,0,-1</GeoTransform><VRTRasterBand \
                  dataType='Float32' band='1'/>";
    space.write(
        "huge.vrt",
        format!("<VRTDataset rasterXSize='{side}' rasterYSize='{side}'>{header}</VRTDataset>"),
    );
}

#[test]
fn a_grid_beyond_the_index_range() {
    let space = Space::new();
    blank_dem(&space, 300_000);
    capped(&space, "plan light.toml --set dem.path=huge.vrt").ok().says(&[
        "300000 x 300000 cells",
        "GB of memory",
        "would be refused",
    ]);
    capped(&space, "run light.toml --set dem.path=huge.vrt")
        .fails(2, &["68 billion", "dem.resolution_m", "crop", "sweep"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_grid_beyond_the_memory() {
    let space = Space::new();
    blank_dem(&space, 20_000);
    capped(&space, "run light.toml --set dem.path=huge.vrt")
        .fails(2, &["needs about 4.9 GB of memory", "ulimit -v"]);
}

#[test]
fn files_that_are_too_large() {
    let space = Space::new();
    for (name, words) in [("table.csv", "limit of 500 MB"), ("table.toml", "limit of 1 MB")] {
        std::fs::File::create(space.path(name)).unwrap().set_len(600_000_000).unwrap();
        capped(&space, "run table.toml").fails(2, &[name, words]);
    }
}

#[test]
fn too_many_rows() {
    let space = Space::new();
    space.write("dams.csv", "x,y\n".to_owned() + &"1,2\n".repeat(5_000_001));
    capped(&space, "run layered.toml").fails(2, &["dams.csv", "limit of 5000000 rows"]);
}

#[test]
fn too_many_ancestors() {
    let space = Space::new();
    space.write("0.toml", space.bytes("base.toml"));
    (1..=33).for_each(|depth| {
        space.write(&format!("{depth}.toml"), format!("base_config = '{}.toml'", depth - 1))
    });
    capped(&space, "check 32.toml").ok();
    capped(&space, "check 33.toml").fails(2, &["limit of 32 ancestors"]);
}

#[test]
fn too_large_a_matrix() {
    let axes: String = (0..40).map(|axis| format!("key{axis} = [1, 2, 3, 4]\n")).collect();
    capped(&sweep_of("['light.toml']", &axes), "sweep sweep.toml").fails(2, &["limit of 10000 campaigns"]);
}
