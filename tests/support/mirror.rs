//! Hub'Eau, IGN, BD Topage and Copernicus, with their quirks, serving the data of [`super::land`].

use std::collections::BTreeMap;
use std::sync::LazyLock;

use jiff::ToSpan;
use jiff::civil::Date;
use md5::{Digest, Md5};
use serde_json::{Value, json};
use sevenz_rust2::{ArchiveEntry, ArchiveWriter, EncoderMethod};

use super::land::{self, SOUTH, WEST};
use super::server::{Reply, Request, Server};
use super::space::{SERVICE_VARIABLES, Space, number};
use super::{abroad, carolina, datasets};

/// The gauge whose axes the service swaps.
pub const SWAPPED: &str = "V421401001";

pub struct Mirror;

impl Mirror {
    /// Starts the services, and points a space at them.
    pub fn serve(space: &mut Space) -> Server {
        let server = Server::start(answer);
        for (variable, root) in SERVICE_VARIABLES.into_iter().zip([
            "hubeau",
            "ign",
            "wfs",
            "copernicus",
            "usgs",
            "geomet",
            "ea",
            "datasets",
        ]) {
            space.env.insert(variable, format!("{}/{root}", server.base));
        }
        server
    }
}

fn answer(request: &Request) -> Reply {
    match request.path.split('/').skip(1).collect::<Vec<_>>()[..] {
        ["hubeau", "referentiel", kind] => referential(request, kind),
        ["hubeau", "obs_elab"] => record(request),
        ["ign", "resource", product] => editions(request, product),
        ["ign", "resource", _, edition] => volumes(request, edition),
        ["ign", "download", edition, file] => (200, volume(edition, file.ends_with('2'))),
        ["wfs"] => rivers(request),
        ["copernicus", "tileList.txt"] => (
            200,
            TILES
                .keys()
                .chain(carolina::DEM_TILES.map(|(name, _)| name.to_owned()).iter())
                .chain(abroad::PLACES.map(|place| place.dem_tile()).iter())
                .map(|name| format!("{name}\r\n"))
                .collect::<String>()
                .into(),
        ),
        ["copernicus", name, _] if TILES.contains_key(name) => (200, TILES[name].clone()),
        ["copernicus", _, name] => abroad::dem_tile(name).unwrap_or_else(|| carolina::file(name)),
        ["datasets", .., name] => datasets::file(name),
        ["geomet", "collections", collection, "items"] => abroad::geomet(request, collection),
        ["ea", ref path @ ..] => abroad::environment_agency(request, path),
        ["usgs", "collections", collection, "items"] => carolina::usgs(request, collection),
        _ => (404, Vec::new()),
    }
}

fn referential(request: &Request, kind: &str) -> Reply {
    const PAGE_ROWS: usize = 6;
    let mut rows = Vec::new();
    for (index, gauge) in land::gauges().iter().enumerate() {
        let code = &gauge["station_id"];
        let lon = number(gauge, "lon");
        let lat = number(gauge, "lat");
        let x = number(gauge, "x_l93");
        let y = number(gauge, "y_l93");
        let (projection, place) =
            if code == SWAPPED { (31, [lat, lon, lon, lat]) } else { (26, [lon, lat, x, y]) };
        rows.push(match kind {
            "sites" => json!({
                "code_site": code[..8],
                "surface_bv": gauge["area_km2"].parse::<f64>().ok(),
                "influence_generale_site": index % 5,
                "code_departement": ["26"],
            }),
            _ => json!({
                "code_station": code,
                "code_site": code[..8],
                "libelle_station": gauge["name"],
                "code_projection": projection,
                "longitude_station": place[0],
                "latitude_station": place[1],
                "coordonnee_x_station": place[2],
                "coordonnee_y_station": place[3],
                "date_ouverture_station": "1980-01-01T00:00:00Z",
                "date_fermeture_station": (index == 4).then_some("1985-01-01T00:00:00Z"),
            }),
        });
    }
    rows.dedup_by_key(|row| row.get("code_station").unwrap_or(&row["code_site"]).clone());
    let page = request.query.get("page").map_or(1, |page| page.parse().unwrap());
    let next = (page * PAGE_ROWS < rows.len())
        .then(|| format!("{}{}?page={}", request.base, request.path, page + 1));
    let body = json!({"count": rows.len(), "next": next, "data": rows.chunks(PAGE_ROWS).nth(page - 1)});
    (if next.is_some() { 206 } else { 200 }, body.to_string().into())
}

fn record(request: &Request) -> Reply {
    let index =
        land::gauges().iter().position(|gauge| gauge["station_id"] == request.query["code_entite"]).unwrap();
    let year =
        |key: &str, default: usize| request.query.get(key).map_or(default, |date| date[..4].parse().unwrap());
    let first = year("date_debut_obs_elab", 0).max(2021 - land::record_years(index));
    let years = first..=year("date_fin_obs_elab", 2020).min(2020);
    if request.query["size"] != "1" {
        return series(request, first);
    }
    let days = years.clone().map(|year| Date::new(year as i16, 1, 1).unwrap().days_in_year() as usize);
    let count = if request.query["grandeur_hydro_elab"] == "QmnJ" { days.sum() } else { 6 * years.count() };
    (
        206,
        json!({"count": count, "next": null, "data": [{"date_obs_elab": format!("{first}-01-01")}]})
            .to_string()
            .into(),
    )
}

/// Daily flows from the year `first` to 2020, in pages. On the first of each month, the flow is doubtful.
fn series(request: &Request, first: usize) -> Reply {
    const PAGE_ROWS: usize = 4000;
    let date = |key: &str| request.query[key].parse::<Date>().unwrap();
    let (start, end) = (date("date_debut_obs_elab"), date("date_fin_obs_elab"));
    assert!(end.year() - start.year() <= 50, "the service is not known to give more at once");
    let days = Date::new(first as i16, 1, 1).unwrap().max(start).series(1.day());
    let days: Vec<Date> = days.take_while(|day| *day <= end && day.year() <= 2020).collect();
    let row = |day: &Date| {
        json!({
            "code_station": request.query["code_entite"],
            "date_obs_elab": day,
            "resultat_obs_elab": 1000 + 10 * i32::from(day.day()),
            "code_qualification": if day.day() == 1 { 12 } else { 20 },
        })
    };
    let cursor: usize = request.query.get("cursor").map_or(0, |cursor| cursor.parse().unwrap());
    let rows: Vec<_> = days.iter().skip(cursor).take(PAGE_ROWS).map(row).collect();
    let mut query = request.query.clone();
    query.insert("cursor".to_owned(), (cursor + PAGE_ROWS).to_string());
    let query: Vec<String> = query.iter().map(|(key, value)| format!("{key}={value}")).collect();
    let next = format!("{}{}?{}", request.base, request.path, query.join("&"));
    (206, json!({"count": days.len(), "next": next, "data": rows}).to_string().into())
}

/// One entry a page.
fn feed(request: &Request, entries: &[String]) -> Reply {
    let count = entries.len();
    let entry = &entries[request.query["page"].parse::<usize>().unwrap() - 1];
    let namespaces = r#"xmlns="http://www.w3.org/2005/Atom" xmlns:gpf_dl="urn:gpf_dl""#;
    (200, format!(r#"<feed {namespaces} gpf_dl:pagecount="{count}" gpf_dl:totalentries="{count}"><entry>{entry}</entry></feed>"#).into())
}

fn editions(request: &Request, product: &str) -> Reply {
    let kinds: &[&str] =
        if product == "BDALTI" { &["BDALTIV2_2-0_25M"] } else { &["RGEALTI_2-0_1M", "RGEALTI_2-0_5M"] };
    let entry = |kind: &str, date: &str| {
        format!(
            "<title>{kind}_ASC_LAMB93-IGN69_{}_{date}</title><gpf_dl:editionDate>{date}</gpf_dl:editionDate>",
            request.query["zone"]
        )
    };
    feed(
        request,
        &kinds
            .iter()
            .flat_map(|kind| ["2022-12-15", "2020-01-01"].map(|date| entry(kind, date)))
            .collect::<Vec<_>>(),
    )
}

pub fn md5(bytes: &[u8]) -> String {
    Md5::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

fn volumes(request: &Request, edition: &str) -> Reply {
    let entry = |suffix: &str| {
        let bytes = volume(edition, suffix.ends_with('2'));
        let href = format!("{}/ign/download/{edition}/{edition}.{suffix}", request.base);
        format!(r#"<link href="{href}" gpf_dl:length="{}"/><content>{}</content>"#, bytes.len(), md5(&bytes))
    };
    feed(request, &["7z.001", "7z.002", "md5"].map(entry))
}

pub fn archive(members: &[(&str, &[u8])]) -> Vec<u8> {
    archive_with(EncoderMethod::LZMA2, members)
}

pub fn archive_with(method: EncoderMethod, members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new())).unwrap();
    writer.set_content_methods(vec![method.into()]);
    for &(name, content) in members {
        writer.push_archive_entry(ArchiveEntry::new_file(name), Some(content)).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// Department 26 has a south tile, and a north one that is blank where its neighbours' is not.
fn volume(edition: &str, second: bool) -> Vec<u8> {
    static ARCHIVES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
        let text = str::from_utf8(&land::files()["heights.asc"]).unwrap();
        let heights: Vec<f32> =
            text.split_whitespace().skip(12).map(|height| height.parse().unwrap()).collect();
        let tile = |top: usize, rows: std::ops::Range<usize>| {
            let height = |row, col| {
                Some(heights[(top + row) * 400 + col]).filter(|&height| rows.contains(&row) && height > 0.0)
            };
            land::ascii_grid([400, 200], [WEST, SOUTH + (200 - top) as f64 * 125.0, 125.0], |row, col| {
                height(row, col).unwrap_or(-99999.0)
            })
        };
        [
            archive(&[
                ("d/notes.txt", b"notes"),
                ("d/north.asc", tile(0, 20..200).as_bytes()),
                ("d/south.asc", tile(200, 0..200).as_bytes()),
            ]),
            archive(&[("d/north.asc", tile(0, 0..20).as_bytes())]),
        ]
    });
    let whole = &ARCHIVES[usize::from(!edition.contains("_D026_"))];
    let (first, rest) = whole.split_at(whole.len() / 2);
    if second { rest } else { first }.to_vec()
}

/// As MapServer does, it pages through the rivers whose bounding boxes meet the box, but counts and sends only
/// those that really meet it. One river in four has a bounding box that meets any box.
fn rivers(request: &Request) -> Reply {
    static LAYER: LazyLock<Value> =
        LazyLock::new(|| serde_json::from_slice(&land::files()["rivers.geojson"]).unwrap());
    let bounds: Vec<f64> = request.query["BBOX"].split(',').map_while(|value| value.parse().ok()).collect();
    let inside = |point: &Value| {
        (0..2)
            .all(|axis| point[axis].as_f64().is_some_and(|at| (bounds[axis]..bounds[axis + 2]).contains(&at)))
    };
    let meets = |river: &Value| river["geometry"]["coordinates"].as_array().unwrap().iter().any(inside);
    let all = LAYER["features"].as_array().unwrap().iter();
    if request.query.contains_key("RESULTTYPE") {
        let matched = all.filter(|river| meets(river)).count();
        return (200, format!(r#"<FeatureCollection numberMatched="{matched}"/>"#).into());
    }
    let start: usize = request.query["STARTINDEX"].parse().unwrap();
    let count: usize = request.query["COUNT"].parse().unwrap();
    let near = all.enumerate().filter(|(gid, river)| gid % 4 == 0 || meets(river));
    let page = near.skip(start).take(count).filter(|(_, river)| meets(river));
    let features: Vec<Value> =
        page.map(|(gid, river)| json!({"properties": {"gid": gid}, "geometry": river["geometry"]})).collect();
    (200, json!({"features": features}).to_string().into())
}

/// The example tile where it belongs, and its two halves moved to either side of 50° north.
static TILE_FILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
    let script = "options='-q -r average -ot Float32 -co COMPRESS=DEFLATE -co PREDICTOR=3'
        gdal_translate $options -srcwin 0 300 600 300 -outsize 300 300 -a_ullr 5 50 6 49 N44.tif N49.tif
        gdal_translate $options -srcwin 0 0 600 300 -outsize 200 300 -a_ullr 5 51 6 50 N44.tif N50.tif";
    super::space::files_made_by(|space| {
        space.write("N44.tif", std::fs::read(land::tile_path()).unwrap());
        space.shell(script).ok();
    })
});

static TILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
    let tile = |seconds, north| {
        (
            format!("Copernicus_DSM_COG_{seconds}_{north}_00_E005_00_DEM"),
            TILE_FILES[&format!("{north}.tif")].clone(),
        )
    };
    [10, 30].into_iter().flat_map(|seconds| ["N44", "N49", "N50"].map(|north| tile(seconds, north))).collect()
});
