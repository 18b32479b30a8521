//! Files that are named by their address.

use serde_json::json;

use crate::support::live_page::LivePage;
use crate::support::server::{Fault, Server};
use crate::support::space::{CsvRow, files_below};
use crate::support::{Space, ran};

/// Serves the space's own files, among them `layer.tif`: the DEM at 25 m, in 256 blocks.
fn served() -> (Space, Server) {
    let space = Space::new();
    let blocks = "-co TILED=YES -co BLOCKXSIZE=128 -co BLOCKYSIZE=128";
    space.shell(&format!("gdal_translate -q {blocks} -ot Int16 -outsize 2000 2000 dem.tif layer.tif")).ok();
    let server = Server::of_folder(space.path(""));
    (space, server)
}

fn attribute(path: &str) -> String {
    format!("attributes=[{{name='height', path='{path}'}}]")
}

fn heights(space: &Space) -> Vec<String> {
    space.sites().iter().map(|row| row["height"].clone()).collect()
}

fn local_heights(space: &Space) -> Vec<String> {
    space.run("table", &[&attribute("layer.tif")]);
    let heights = heights(space);
    assert!(heights.iter().all(|height| !height.is_empty()));
    heights
}

/// Another edition of the same size.
fn change_layer(space: &Space) {
    let blocks = "-co TILED=YES -co BLOCKXSIZE=128 -co BLOCKYSIZE=128";
    space
        .shell(&format!("gdal_translate -q {blocks} -scale 0 1 7 8 layer.tif new.tif; mv new.tif layer.tif"))
        .ok();
}

#[test]
fn a_raster_is_fetched_in_part_once_and_serves_another_statistic_offline() {
    let (space, server) = served();
    let expected = local_heights(&space);
    let remote = attribute(&format!("{}/layer.tif", server.base));
    let plan = space.attempt("plan", "table", &[&remote]).json();
    assert!(plan["downloads"][0].as_str().unwrap().contains("/layer.tif") && server.requests().is_empty());

    space.run("table", &[&remote]);
    assert_eq!(heights(&space), expected);
    assert!(server.requests().iter().all(|request| request.contains(" from ")));
    assert!(space.read("out/site_selection_manifest.json").contains("layer.tif: from 127.0.0.1"));
    assert_eq!(ran(&space.run("table", &[&remote])), [""; 0]);

    space.remove("cache/v1/objects");
    space
        .sitesel(&format!("run table.toml --offline --set \"{remote}\" --set attributes.0.statistic=max"))
        .ok();
    assert_ne!(heights(&space), expected);
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn a_server_that_misbehaves_gives_the_right_values() {
    let (space, server) = served();
    let expected = local_heights(&space);
    let faults = [
        (Fault::IgnoreRange, 99),
        (Fault::NoValidator, 99),
        (Fault::Cut, 12),
        (Fault::Answer("429 Too Many Requests\r\nRetry-After: 0", ""), 3),
    ];
    for (fault, times) in faults {
        space.remove("cache");
        server.recover();
        server.fail("layer.tif", times, fault);
        space.run("table", &[&attribute(&format!("{}/layer.tif", server.base))]);
        assert_eq!(heights(&space), expected);
    }
}

#[test]
fn the_parts_of_two_editions_are_never_mixed_and_none_is_lost() {
    let (space, server) = served();
    let remote = attribute(&format!("{}/layer.tif", server.base));
    let table = space.read("table.csv");
    space.write("table.csv", table.lines().take(3).collect::<Vec<_>>().join("\n"));
    space.run("table", &[&remote]);
    let few = heights(&space);

    change_layer(&space);
    space.write("all.csv", table);
    let all = "input.catchments_csv=all.csv";
    space
        .attempt("run", "table", &[&remote, all])
        .fails(1, &["has changed on the server", "input.force_refresh"]);
    space.remove("cache/v1/objects");
    space.run("table", &[&remote]);
    assert_eq!(heights(&space), few);

    space.run("table", &[&remote, all, "input.force_refresh=true"]);
    let refreshed = heights(&space);
    space.run("table", &[&attribute("layer.tif"), all]);
    assert_eq!(refreshed, heights(&space));
}

#[test]
fn a_refresh_for_other_basins_outdates_what_was_measured_on_the_old_edition() {
    let (space, server) = served();
    let remote = attribute(&format!("{}/layer.tif", server.base));
    space.write("few.csv", space.read("table.csv").lines().take(3).collect::<Vec<_>>().join("\n"));
    space.run("table", &[&remote]);
    let old = heights(&space);

    change_layer(&space);
    let others = ["input.catchments_csv=few.csv", "output_root=other", "input.force_refresh=true", &remote];
    space.run("table", &others);
    let plan = space.attempt("plan", "table", &[&remote]);
    plan.ok().says(&["a download that it read has been replaced"]);
    space.sitesel("verify out").fails(1, &["layer.tif"]);
    space.run("table", &[&remote]);
    let new = heights(&space);
    assert_ne!(new, old);
    assert_eq!(new, local_heights(&space));
}

#[test]
fn a_refresh_of_another_crop_or_of_the_whole_file_outdates_a_cropped_dem() {
    for other_use in ["territory.bbox=[870000, 6380000, 890000, 6400000]", "dem.crop_to_territory=false"] {
        let (space, server) = served();
        let remote = format!("dem.path={}/layer.tif", server.base);
        let cropped = ["dem.crop_to_territory=true", "dem.resolution_m=250"];
        let select = |path: &str| space.select("light", &[&cropped[..], &[path]].concat());
        let old = select(&remote);

        change_layer(&space);
        let refresh = [&remote, other_use, "output_root=other", "input.force_refresh=true"];
        space.run("light", &[&cropped[..], &refresh].concat());
        let new = select(&remote);
        assert_ne!(new, old, "{other_use}");
        assert_eq!(new, select("dem.path=layer.tif"), "{other_use}");
    }
}

#[test]
fn a_whole_file_goes_on_where_it_was_cut_unless_it_has_changed() {
    let (space, server) = served();
    let remote = format!("dem.path={}/layer.tif", server.base);
    let coarse = "dem.resolution_m=250";
    let interrupt = || {
        space.remove("cache");
        server.fail("layer.tif from", 99, Fault::Answer("503 Unavailable", ""));
        server.fail("layer.tif", 1, Fault::Cut);
        space
            .attempt("run", "light", &[&remote, coarse])
            .fails(1, &["HTTP 503", "finished downloads are kept"]);
        server.recover();
        server.requests();
    };
    interrupt();
    assert_eq!(
        space.select("light", &[&remote, coarse]),
        space.select("light", &["dem.path=layer.tif", coarse])
    );
    assert!(matches!(&server.requests()[..], [only] if only.contains(" from 4")));

    interrupt();
    change_layer(&space);
    assert_eq!(
        space.select("light", &[&remote, coarse]),
        space.select("light", &["dem.path=layer.tif", coarse])
    );
}

#[test]
fn a_cropped_dem_is_fetched_in_part_and_a_large_download_is_refused_first() {
    let (space, server) = served();
    let remote = format!("dem.path={}/layer.tif", server.base);
    let keys = [
        "territory.bbox=[880000, 6390000, 892000, 6402000]",
        "dem.resolution_m=100",
        "input.max_download_mb=2",
    ];
    let with = |more: &[&'static str], path| [&keys[..], more, &[path]].concat();
    space.attempt("run", "light", &with(&[], &remote)).fails(2, &["the limit is 2", "input.max_download_mb"]);
    let crop = ["dem.crop_to_territory=true"];
    let sites = space.select("light", &with(&crop, &remote));
    assert!(!sites.is_empty() && sites == space.select("light", &with(&crop, "dem.path=layer.tif")));
}

#[test]
fn tables_and_layers_are_in_their_keys_by_content() {
    let (space, server) = served();
    space.shell("ogr2ogr rocks.shp rocks.geojson").ok();
    let keys = |base: &str| {
        [
            format!("input.catchments_csv={base}outlets.csv"),
            format!(
                "attributes=[{{name='rock', path='{base}rocks.shp', statistic='classes', field='rock'}}]"
            ),
        ]
    };
    let sites = |keys: &[String]| -> Vec<CsvRow> {
        space.attempt("run", "outlets", keys).ok();
        space.sites()
    };
    let remote = keys(&format!("{}/", server.base));
    let plan = space.attempt("plan", "outlets", &remote).json();
    assert!(plan["downloads"].as_array().unwrap().len() == 2 && plan["stages"].as_array().unwrap().len() > 9);
    space
        .sitesel(&format!("run outlets.toml --offline --set {}", remote[0]))
        .fails(1, &["not downloaded yet"]);
    assert_eq!(server.requests(), [""; 0]);

    let expected = sites(&keys(""));
    assert_eq!(sites(&remote), expected);
    space.sitesel("verify out").ok();
    let table = space.read("outlets.csv");
    space.write("outlets.csv", table.lines().take(3).collect::<Vec<_>>().join("\n"));
    server.requests();
    assert_eq!(sites(&remote), expected);
    assert_eq!(server.requests(), [""; 0]);
    assert_eq!(sites(&[&remote[..], &["input.force_refresh=true".to_owned()]].concat()).len(), 2);
    assert_eq!(sites(&remote).len(), 2);

    for (_, path) in files_below(&space.path("cache/v1/downloads/copies"))
        .iter()
        .filter(|(name, _)| name.ends_with(".csv"))
    {
        std::fs::remove_file(path).unwrap();
        std::fs::write(path, "damaged").unwrap();
    }
    assert_eq!(sites(&remote).len(), 2);
}

#[test]
fn a_password_or_a_signature_is_sent_and_written_nowhere() {
    let (space, server) = served();
    let address = |name: &str| format!("{}/{name}?token=SECRET", server.base.replace("//", "//ann:SECRET@"));
    let campaign = format!(
        "base_config = 'outlets.toml'\n[site_selection]\ninput.catchments_csv = '{}'\n\
         output = {{ write_report_html = true, write_methods = true }}\n\
         attributes = [{{ name = 'height', path = '{}' }}]\n",
        address("outlets.csv"),
        address("layer.tif")
    );
    space.write("signed.toml", &campaign);
    let sweep = format!(
        "[sweep]\ncampaigns = ['signed.toml']\noutput_root = 'out/sweep'\nmatrix.'dem.path' = ['{}']",
        address("dem.tif")
    );
    space.write("sweep.toml", sweep);
    space.write("wrong.toml", campaign.replace("name = 'height'", "nam = 'height'"));
    let mut printed = Vec::from(
        ["plan signed.toml", "run signed.toml --json", "verify out", "sweep sweep.toml"]
            .map(|line| space.sitesel(line).ok()),
    );
    assert!(server.requests().iter().all(|request| request.contains("?token=SECRET")));
    assert!(server.headers().iter().any(|line| line.ends_with("Basic YW5uOlNFQ1JFVA==")));

    let page = LivePage::start(&space, "signed.toml");
    page.command(json!({"change": {"add_rule": {"name": "high", "require": "height > 1"}}}));
    let status = page.finished_status().to_string();
    let preview = page.command(json!("preview")).to_string();
    assert!(preview.contains("layer.tif?hidden="), "{preview}");
    assert!(![status, preview, page.get("/"), page.get("/result")].concat().contains("SECRET"));
    drop(page);

    printed.push(space.sitesel("check wrong.toml").fails(2, &["wrong.toml:5"]));
    printed.push(
        space.attempt("run", "signed", &[format!("dem.path={}", address("absent.tif"))]).fails(2, &["404"]),
    );
    printed.push(
        space.attempt("run", "signed", &[format!("dem.voids={}", address("a"))]).fails(2, &["expected"]),
    );
    server.fail("table.csv", 1, Fault::Answer("403 Forbidden", "bad token SECRET"));
    server.fail("table.csv", 1, Fault::Answer("302 Found\r\nLocation: ftp://127.0.0.1:0/a?token=SECRET", ""));
    for words in ["HTTP 403", "is not followed"] {
        let keys = [format!("input.catchments_csv={}", address("table.csv"))];
        printed.push(space.attempt("run", "signed", &keys).fails(1, &[words]));
    }
    for exit in printed {
        assert!(!format!("{exit:?}").to_uppercase().contains("SECRET"), "{exit:?}");
    }
    for (name, path) in
        [files_below(&space.path("out")), files_below(&space.path("cache"))].into_iter().flatten()
    {
        let bytes = std::fs::read(path).unwrap();
        assert!(!name.contains("secret") && !bytes.windows(6).any(|word| word == b"SECRET"), "{name}");
    }
    space.sitesel("verify out --cache-dir empty").fails(2, &["write the whole address"]);
}

#[test]
fn a_file_on_the_web_reaches_no_local_file_and_no_other_server() {
    let (space, server) = served();
    let other = Server::of_folder(space.path(""));
    let rocks = space.path("rocks.geojson").display().to_string();
    space.write(
        "rocks.csv",
        format!("<OGRVRTDataSource><OGRVRTLayer name='rocks'><SrcDataSource>{rocks}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"),
    );
    let script =
        "gdal_translate -q -of VRT \"$PWD/dem.tif\" a.vrt; sed -i \"s|relativeToVRT=.1.>|>$PWD/|\" a.vrt
        cp a.vrt b.tif; cp a.vrt c; tar cf d.tar b.tif; gzip -k b.tif";
    space.shell(script).ok();
    for name in ["a.vrt", "b.tif", "c", "d.tar", "b.tif.gz", "rocks.csv"] {
        let keys = [attribute(&format!("{}/{name}", server.base))];
        space.attempt("run", "table", &keys).fails(2, &["may point to other files"]);
    }
    let keys = [format!("input.catchments_csv={}/table.csv", server.base)];
    assert_eq!(space.attempt("plan", "table", &keys).json()["downloads"].as_array().unwrap().len(), 1);
    space.attempt("run", "table", &keys).fails(2, &["a table on the web may name no file"]);

    let mut linked = space.json("rocks.geojson");
    linked["crs"] = json!({"type": "link", "properties": {"href": format!("{}/crs", other.base)}});
    space.write("linked.geojson", linked.to_string());
    let keys = format!(
        "attributes=[{{name='a', path='{}/linked.geojson', statistic='cover', crs='EPSG:2154'}}]",
        server.base
    );
    space.run("table", &[&keys]);
    assert_eq!(other.requests(), [""; 0]);

    let keys = [format!("dem.path={}/outlets.csv", server.base)];
    space.attempt("run", "light", &keys).fails(2, &[&format!("{}/outlets.csv: ", server.base)]);
    space.write("login.tif", "<!DOCTYPE html><html>Please sign in</html>");
    space
        .attempt("run", "table", &[attribute(&format!("{}/login.tif", server.base))])
        .fails(2, &["is a web page"]);
}
