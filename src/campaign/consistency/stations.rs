//! Checks the table `hydrometry`.

use sitesel_base::dates;
use sitesel_config::{Config, InputMode, StationProvider};
use sitesel_web::gauge_services::GaugeService;
use sitesel_web::hubeau;

use super::Checker;

impl Checker<'_> {
    pub(super) fn check_stations(&mut self, config: &Config) {
        let Some(hydrometry) = &config.hydrometry else {
            return self.require(
                config.site_selection.input.mode != InputMode::Hydrometry,
                "input.mode",
                "hydrometry needs a top-level [hydrometry] table",
                "add one, with [[hydrometry.sources]]",
            );
        };
        self.require(
            !hydrometry.sources.is_empty() || config.site_selection.input.mode != InputMode::Hydrometry,
            "hydrometry.sources",
            "is missing, and the mode is hydrometry",
            "add [[hydrometry.sources]]",
        );
        let dates = [
            ("hydrometry.date_start", &hydrometry.date_start),
            ("hydrometry.date_end", &hydrometry.date_end),
        ]
        .map(|(key, text)| {
            let day = text.as_deref().and_then(dates::parse);
            self.require(text.is_none() || day.is_some(), key, "is not a date", "write it as 2001-12-31");
            day
        });
        self.require(
            hydrometry.date_start.is_some() == hydrometry.date_end.is_some(),
            "hydrometry.date_end",
            "`date_start` and `date_end` come as a pair",
            "give both, or neither",
        );
        self.require(
            dates[0].zip(dates[1]).is_none_or(|(start, end)| start < end),
            "hydrometry.date_end",
            "is not after `date_start`",
            "change one of them",
        );
        for (index, source) in hydrometry.sources.iter().enumerate() {
            let key = |name: &str| format!("hydrometry.sources[{index}].{name}");
            let custom = source.source == StationProvider::Custom;
            self.require(
                !custom || source.path.is_some(),
                &key("path"),
                "is missing, and the source is custom",
                "give the folder of station files",
            );
            self.require(
                custom || source.path.is_none() || self.places.has(&key("source")),
                &key("path"),
                "is given, but the source is hubeau by default",
                "add `source = \"custom\"`",
            );
            self.require(
                GaugeService::named(source.source.as_str()).is_none() || source.product == hubeau::DAILY,
                &key("product"),
                "is only for Hub'Eau, as this source gives daily flows",
                "remove it",
            );
            self.require(
                custom || hubeau::PRODUCTS.contains(&source.product.as_str()),
                &key("product"),
                "is not a Hub'Eau product",
                &format!("choose one of {}", hubeau::PRODUCTS.join(", ")),
            );
        }
    }
}
