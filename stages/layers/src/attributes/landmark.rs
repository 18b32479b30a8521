//! Checks a layer at a place whose value is known.
//!
//! Rain in tenths of a millimetre stays within the world's range in any basin that gets under 1,500 mm. At a known
//! place it does not.

use serde::Serialize;
use sitesel_base::text::figure;
use sitesel_base::{Location, Result};
use sitesel_config::{AttributeKeys, Landmark, Statistic};
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::Context;
use sitesel_spatial::crs::Crs;
use sitesel_spatial::geometry::from_corners;
use sitesel_spatial::study_area::StudyArea;

use super::{on_raster, setting};
use crate::zones::{BasinZones, Subbasins};

const HALF_SIDE_DEG: f64 = 0.001;

#[derive(Serialize)]
pub struct LandmarkCheck {
    landmark: Landmark,
    /// Those that say how values are read.
    keys: AttributeKeys,
}

impl LandmarkCheck {
    pub fn new(keys: &AttributeKeys) -> Option<Self> {
        let landmark = keys.plausible_at.clone()?;
        let keys = AttributeKeys {
            path: Location::default(),
            credit: None,
            statistic: Statistic::Mean,
            ..keys.clone()
        };
        Some(Self { landmark, keys })
    }

    /// A small square round the place.
    pub fn zones(&self) -> Result<BasinZones> {
        let Landmark { lon, lat, .. } = self.landmark;
        let bounds = from_corners([
            lon - HALF_SIDE_DEG,
            lat - HALF_SIDE_DEG,
            lon + HALF_SIDE_DEG,
            lat + HALF_SIDE_DEG,
        ]);
        Ok(BasinZones {
            area: StudyArea { crs: Crs::wgs84()?, bounds },
            subbasins: Subbasins::Polygons(vec![Some(bounds.to_polygon().into())]),
        })
    }

    pub fn check(&self, cx: &Context<'_>, file: &UserFile) -> Result<()> {
        let Landmark { lon, lat, range: [lowest, highest] } = self.landmark;
        let value = on_raster::measure(cx, &self.keys, file, &self.zones()?)?.all_sums[0].max;
        if (lowest..=highest).contains(&value) {
            return Ok(());
        }
        let found =
            if value.is_finite() { format!("the value {}", figure(value)) } else { "no value".to_owned() };
        let unit = self.keys.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        Err(file.error(
            format!("has {found} at longitude {lon} and latitude {lat}, where only {lowest} to {highest}{unit} is plausible"),
            format!("check its unit, and correct it with `{}` or `offset`", setting(&self.keys, "scale")),
        ))
    }
}
