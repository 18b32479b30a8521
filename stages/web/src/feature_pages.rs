//! Joins the pages in which a feature service gives a layer: those of ArcGIS, of WFS and of OGC API Features.

use std::collections::HashSet;
use std::path::Path;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use sitesel_base::address::{Address, hide_secrets};
use sitesel_base::{Error, Result};
use sitesel_cache::Digest;
use sitesel_files::content;

use crate::http::{SizeLimit, WEB, linked};
use crate::request::Request;

const OFFSET: &str = "resultOffset=";

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Page {
    features: Option<Vec<Box<RawValue>>>,
    crs: Value,
    links: Value,
    number_matched: Value,
    total_features: Value,
    /// ArcGIS puts it here, or among the properties.
    exceeded_transfer_limit: Value,
    properties: Value,
}

impl Page {
    /// `None` unless the file is a page of features that says that there are more.
    pub fn first_of_several(path: &Path) -> Option<Self> {
        content::extension_of(path).filter(|&extension| extension == "json")?;
        let page: Self = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
        let received = page.features.as_ref()?.len();
        let has_more = page.matched().map_or(page.next_link().is_some(), |matched| matched > received);
        (has_more || page.exceeds_limit()).then_some(page)
    }

    fn matched(&self) -> Option<usize> {
        Some(self.number_matched.as_u64().or(self.total_features.as_u64())? as usize)
    }

    fn next_link(&self) -> Option<&str> {
        self.links.as_array()?.iter().find(|link| link["rel"] == "next")?["href"].as_str()
    }

    fn exceeds_limit(&self) -> bool {
        self.exceeded_transfer_limit == true || self.properties["exceededTransferLimit"] == true
    }

    /// Fetches the pages after this one, and gives them all as one GeoJSON document.
    pub fn with_the_rest(self, address: &Address, limit: SizeLimit) -> Result<Vec<u8>> {
        let first_request = Request::for_file(address)?;
        let incomplete = |received: usize, why: &str| {
            let remedy =
                "ask for a smaller box in the address, or download the whole layer and give its path";
            Error::input(format!("{address}: gives only {received} of its features, and {why}"), remedy)
        };
        let crs = self.crs.clone();
        let matched = self.matched();
        let mut url = first_request.url.clone();
        let mut features: Vec<Box<RawValue>> = Vec::new();
        let mut seen = HashSet::new();
        let mut bytes = 0;
        let mut page = self;
        loop {
            let own = page.features.take().unwrap_or_default();
            if own.is_empty() {
                break;
            }
            if !seen.insert(Digest::of_json(&own)) {
                return Err(incomplete(features.len(), "its next page repeats an earlier one"));
            }
            bytes += own.iter().map(|feature| feature.get().len() as u64).sum::<u64>();
            limit.check(&address.to_string(), bytes)?;
            features.extend(own);
            url = match page.next_link() {
                Some(link) => {
                    linked(&url, link).map_err(|why| incomplete(features.len(), &hide_secrets(&why)))?
                }
                None if page.exceeds_limit() => with_offset(&first_request.url, features.len()),
                None => break,
            };
            let next = WEB.get_if_present(&Request { url: url.clone(), ..first_request.clone() }, parse)?;
            page = next.ok_or_else(|| incomplete(features.len(), "its next page does not exist"))?;
        }
        if let Some(matched) = matched.filter(|&matched| matched > features.len()) {
            return Err(incomplete(features.len(), &format!("no link to the rest of the {matched}")));
        }
        let crs = if crs.is_null() { String::new() } else { format!(r#""crs":{},"#, json!(crs)) };
        let features = serde_json::to_string(&features).map_err(Error::internal)?;
        Ok(format!(r#"{{"type":"FeatureCollection",{crs}"features":{features}}}"#).into_bytes())
    }
}

/// ArcGIS sends its errors with the status 200.
fn parse(body: &[u8]) -> std::result::Result<Page, String> {
    let page = serde_json::from_slice::<Page>(body).ok().filter(|page| page.features.is_some());
    page.ok_or_else(|| "its next page holds no features".to_owned())
}

/// The address of ArcGIS's page that starts `received` features after that of `url`.
fn with_offset(url: &str, received: usize) -> String {
    let (path, query) = url.split_once('?').unwrap_or((url, ""));
    let (offsets, others): (Vec<&str>, Vec<&str>) =
        query.split('&').partition(|pair| pair.starts_with(OFFSET));
    let start: usize = offsets.first().and_then(|pair| pair[OFFSET.len()..].parse().ok()).unwrap_or(0);
    format!("{path}?{}&{OFFSET}{}", others.join("&"), start + received)
}
