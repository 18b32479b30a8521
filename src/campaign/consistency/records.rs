//! The keys that say how series are read.

use sitesel_base::units::Unit;
use sitesel_config::RecordKeys;

use super::Checker;

impl Checker<'_> {
    pub fn check_records(&mut self, records: &RecordKeys) {
        self.check_unit("records", records.unit.as_deref());
        for (index, entry) in records.files.iter().enumerate() {
            let table = format!("records.files[{index}]");
            self.check_unit(&table, entry.unit.as_deref());
            self.require(
                glob::Pattern::new(&entry.pattern).is_ok(),
                &format!("{table}.pattern"),
                "is not a pattern",
                "write it like \"old/*.txt\", with [[] for a bracket",
            );
        }
    }

    fn check_unit(&mut self, table: &str, unit: Option<&str>) {
        self.require(
            unit.is_none_or(|text| Unit::of_flows(text).is_some()),
            &format!("{table}.unit"),
            &format!("{:?} is not a unit of flow", unit.unwrap_or_default()),
            "write a volume or a depth in a time, such as m3/s, l/s, cfs, ML/d, mm/d, \"1000 m3/d\" or l/s/km2",
        );
    }
}
