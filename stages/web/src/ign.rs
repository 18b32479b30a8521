//! The download feeds of IGN's Géoplateforme: BD ALTI and RGE ALTI, one archive a department.

use std::io::Read;
use std::sync::Mutex;
use std::time::Duration;

use md5::{Digest as _, Md5};
use roxmltree::{Document, Node};
use sitesel_base::Result;
use sitesel_base::download::{Download, Progress};

use crate::http::{Service, escape, excerpt};
use crate::store::{Fetched, Store};

pub static SERVICE: Service = Service {
    name: "IGN Géoplateforme",
    variable: "SITESEL_IGN_URL",
    address: "https://data.geopf.fr/telechargement",
    // Its stated limits range from 1 to 10 requests a second, and a ban lasts minutes.
    interval: Duration::from_millis(1200),
    patience: Duration::from_secs(30),
    last_request: Mutex::new(None),
};
const MAX_PAGES: usize = 200;

fn product(resolution_m: u32) -> (&'static str, &'static str) {
    if resolution_m == 25 { ("BDALTI", "BD ALTI") } else { ("RGEALTI", "RGE ALTI") }
}

pub fn request_name(resolution_m: u32, department: &str) -> String {
    format!("IGN {} {resolution_m} m, department {department}", product(resolution_m).1)
}

/// The latest edition for a department. Its files are the volumes of one 7z archive.
pub fn archive(
    store: &Store,
    resolution_m: u32,
    department: &str,
    progress: Progress<'_>,
) -> Result<Download> {
    let (resource, title) = product(resolution_m);
    let name = request_name(resolution_m, department);
    store.obtain(&name, &SERVICE, &format!("Elevation: IGN {title}, Licence Ouverte 2.0"), || {
        let base = SERVICE.base();
        let zone = format!("D{department:0>3}");
        let editions = feed(&format!("{base}/resource/{resource}?zone={zone}&"))?;
        let wanted = editions.iter().filter(|entry| {
            entry.title.contains(&format!("_{resolution_m}M_ASC_"))
                && entry.title.contains(&format!("_{zone}_"))
        });
        let latest = wanted
            .max_by_key(|entry| (entry.date.as_deref().or(entry.title.rsplit('_').next()), &entry.title));
        let edition = &latest.ok_or_else(|| SERVICE.failure(format!("it lists no edition of {name}")))?.title;

        let listed = feed(&format!("{base}/resource/{resource}/{}?", escape(edition)))?;
        let mut volumes: Vec<&FeedEntry> = listed
            .iter()
            .filter(|entry| {
                entry
                    .href
                    .trim_end_matches(|letter: char| letter.is_ascii_digit())
                    .trim_end_matches('.')
                    .ends_with(".7z")
            })
            .collect();
        volumes.sort_by_key(|entry| &entry.href);
        if volumes.is_empty() {
            return Err(SERVICE.failure(format!("it lists no archive for {edition}")));
        }
        let download = |entry: &FeedEntry| {
            let stored =
                store.put_url(&SERVICE, &SERVICE.follow(&base, &entry.href)?, progress, |file, _| {
                    entry.check(file)
                })?;
            stored.ok_or_else(|| SERVICE.failure(format!("HTTP 404 for {}", entry.href)))
        };
        let fetch = |entry: &FeedEntry| {
            let volume = format!("{} {:?} {:?}", entry.href, entry.bytes, entry.md5);
            store.volume(&name, &volume, || download(entry))
        };
        Ok(Fetched {
            edition: Some(edition.clone()),
            files: volumes.into_iter().map(fetch).collect::<Result<_>>()?,
        })
    })
}

/// An edition or a file.
struct FeedEntry {
    title: String,
    date: Option<String>,
    href: String,
    bytes: Option<u64>,
    md5: Option<String>,
}

impl FeedEntry {
    fn check(&self, file: &mut impl Read) -> std::result::Result<(), String> {
        let mut hasher = Md5::new();
        let mut block = vec![0; 1 << 16];
        let mut bytes = 0;
        while let read @ 1.. = file.read(&mut block).map_err(|cause| cause.to_string())? {
            hasher.update(&block[..read]);
            bytes += read as u64;
        }
        let md5: String = hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
        if let Some(listed) = self.bytes.filter(|&listed| listed != bytes) {
            return Err(format!("the archive has {bytes} bytes, not the {listed} listed"));
        }
        self.md5.as_ref().filter(|listed| **listed != md5).map_or(Ok(()), |listed| {
            Err(format!("the archive's MD5 checksum is {md5}, not the {listed} listed"))
        })
    }
}

/// All pages of a feed. `url` ends in `?` or `&`.
fn feed(url: &str) -> Result<Vec<FeedEntry>> {
    let mut entries = Vec::new();
    for page in 1..=MAX_PAGES {
        let (found, pages, total) = SERVICE.get(&format!("{url}page={page}&limit=50"), parse_feed)?;
        entries.extend(found);
        if page >= pages {
            return match total.filter(|&total| total != entries.len()) {
                Some(total) => {
                    Err(SERVICE
                        .failure(format!("its feed is incomplete: {} of {total} entries", entries.len())))
                }
                None => Ok(entries),
            };
        }
    }
    Err(SERVICE.failure("its feed never ends"))
}

/// The entries of an Atom page, the number of pages and the number of entries in all.
fn parse_feed(body: &[u8]) -> std::result::Result<(Vec<FeedEntry>, usize, Option<usize>), String> {
    let text = String::from_utf8_lossy(body);
    let document =
        Document::parse(&text).ok().filter(|document| document.root_element().tag_name().name() == "feed");
    let document = document.ok_or_else(|| format!("its answer is not a feed: {}", excerpt(body)))?;
    let attribute = |node: Node<'_, '_>, name: &str| {
        node.attributes()
            .find(|attribute| attribute.name() == name)
            .map(|attribute| attribute.value().to_owned())
    };
    let entry = |node: Node<'_, '_>| {
        let named = |name: &'static str| node.children().filter(move |child| child.tag_name().name() == name);
        let text = |name| Some(named(name).next()?.text()?.trim().to_owned());
        let link =
            named("link").find(|&link| attribute(link, "length").is_some()).or_else(|| named("link").next());
        FeedEntry {
            title: text("title").unwrap_or_default(),
            date: text("editionDate"),
            href: link.and_then(|link| attribute(link, "href")).unwrap_or_default(),
            bytes: link.and_then(|link| attribute(link, "length")?.parse().ok()),
            md5: text("content")
                .map(|sum| sum.to_lowercase())
                .filter(|sum| sum.len() == 32 && sum.bytes().all(|digit| digit.is_ascii_hexdigit())),
        }
    };
    let root = document.root_element();
    let number = |name| attribute(root, name)?.parse().ok();
    Ok((
        root.children().filter(|child| child.tag_name().name() == "entry").map(entry).collect(),
        number("pagecount").unwrap_or(1),
        number("totalentries"),
    ))
}
