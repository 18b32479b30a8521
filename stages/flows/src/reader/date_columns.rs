//! Which columns of a table of series hold its dates.

use sitesel_base::text::key;
use sitesel_tables::columns;
use sitesel_tables::table::ColumnId;

use super::names::{self, has_word};

/// The columns that date a row.
#[derive(Clone, Copy)]
pub enum DateColumns {
    Whole(ColumnId),
    Parts { year: ColumnId, month: Option<ColumnId>, day: Option<ColumnId> },
}

/// The first of `names` that is among `keys`.
pub fn position<'a>(keys: &[String], names: impl IntoIterator<Item = &'a str>) -> Option<ColumnId> {
    names.into_iter().find_map(|name| keys.iter().position(|key| key == name))
}

impl DateColumns {
    pub fn find(keys: &[String], named: Option<&str>) -> Option<Self> {
        let year = position(keys, names::YEARS);
        let month = position(keys, names::MONTHS);
        let day = position(keys, names::DAYS);
        let parts = year.map(|year| Self::Parts { year, month, day });
        if let Some(name) = named {
            let column = position(keys, [key(name).as_str()])?;
            return parts.filter(|_| year == Some(column)).or(Some(Self::Whole(column)));
        }
        let usual = position(keys, columns::DATES.into_iter().filter(|&name| name != "time"));
        let by_word = || {
            keys.iter()
                .position(|key| key.len() <= 30 && has_word(key, &["date", "datetime", "datum", "fecha"]))
        };
        let other = || position(keys, ["time", "index_level_0"]).or(day).or(month);
        usual.or_else(by_word).map(Self::Whole).or(parts).or_else(|| other().map(Self::Whole))
    }

    pub fn first(self) -> ColumnId {
        let (Self::Whole(column) | Self::Parts { year: column, .. }) = self;
        column
    }

    pub fn all(self) -> Vec<ColumnId> {
        match self {
            Self::Whole(column) => vec![column],
            Self::Parts { year, month, day } => [Some(year), month, day].into_iter().flatten().collect(),
        }
    }
}
