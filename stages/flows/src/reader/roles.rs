//! What each column of a table of series is for.

use sitesel_base::dates;
use sitesel_base::text::key;
use sitesel_base::units::{self, FileUnit, Unit};
use sitesel_tables::columns;
use sitesel_tables::table::ColumnId;

use super::date_columns::{DateColumns, position};
use super::flags::FlagScheme;
use super::header::{CAMELS_US, Header};
use super::names::{self, FLOW_WORDS, VALUE_WORDS, has_word};
use super::{ColumnKey, SeriesKeys, Unread, UnreadKind};

/// A column of flows.
#[derive(Clone, Copy)]
pub struct FlowColumn {
    pub values: ColumnId,
    pub flags: Option<(ColumnId, FlagScheme)>,
    /// Set if the column is one month of the year that its row holds.
    pub month: Option<i8>,
    /// Set if the column is one day of the month that its row holds.
    pub day: Option<i8>,
}

/// The columns that make up one series of each station.
#[derive(Default)]
pub struct Track {
    pub columns: Vec<FlowColumn>,
    /// In a wide table, the ids that the column's name may stand for.
    pub stations: Vec<String>,
    pub unit: Option<FileUnit>,
    pub is_fallback: bool,
}

pub struct Roles {
    pub date: DateColumns,
    /// A row takes its station from the first that is filled.
    pub stations: Vec<ColumnId>,
    pub quantity: Option<ColumnId>,
    pub sensor: Option<ColumnId>,
    pub unit: Option<ColumnId>,
    pub tracks: Vec<Track>,
}

impl Roles {
    pub fn of(header: &Header<'_>, settings: &SeriesKeys) -> Result<Self, Unread> {
        let keys: Vec<String> = header.names.iter().map(|name| key(name)).collect();
        let mut table = Columns { header, keys: &keys, named_flags: None };
        let date = DateColumns::find(&keys, settings.date.name.as_deref());
        let mut roles = Self {
            date: date.ok_or_else(|| table.lacks("of dates", &settings.date))?,
            stations: match table.named(&settings.station)? {
                Some(column) => vec![column],
                None => names::stations().filter_map(|name| position(&keys, [name])).collect(),
            },
            quantity: position(&keys, names::QUANTITIES),
            sensor: position(&keys, names::SENSORS),
            unit: position(&keys, names::UNITS),
            tracks: Vec::new(),
        };
        table.named_flags = table.named(&settings.flag)?;
        roles.tracks = match table.named(&settings.value)? {
            Some(column) => vec![table.track(column)],
            None => table.usual_tracks(&roles)?.ok_or_else(|| table.lacks("of flows", &settings.value))?,
        };
        Ok(roles)
    }

    /// The columns that tell one series from another.
    pub fn labels(&self) -> Vec<ColumnId> {
        self.stations.iter().copied().chain(self.quantity).chain(self.sensor).chain(self.unit).collect()
    }

    pub fn flow_columns(&self) -> impl Iterator<Item = &FlowColumn> {
        self.tracks.iter().flat_map(|track| &track.columns)
    }
}

struct Columns<'a> {
    header: &'a Header<'a>,
    keys: &'a [String],
    named_flags: Option<ColumnId>,
}

impl Columns<'_> {
    fn lacks(&self, wanted: &str, setting: &ColumnKey) -> Unread {
        let listed: String = self.header.names.join(", ").chars().take(300).collect();
        let problem = format!("has no column {wanted}; its columns are {listed}");
        Unread::new(UnreadKind::NoSeries, problem, format!("set `{}` to one of them", setting.key))
    }

    fn named(&self, setting: &ColumnKey) -> Result<Option<ColumnId>, Unread> {
        let Some(name) = &setting.name else { return Ok(None) };
        let exact = self.header.names.iter().position(|own| own == name);
        exact
            .or_else(|| position(self.keys, [key(name).as_str()]))
            .map(Some)
            .ok_or_else(|| self.lacks(name, setting))
    }

    fn has(&self, name: &str) -> bool {
        self.keys.iter().any(|key| key == name)
    }

    fn matching(&self, test: impl Fn(&str) -> bool) -> Vec<ColumnId> {
        (0..self.keys.len()).filter(|&column| test(&self.keys[column])).collect()
    }

    /// `None` if no column can be told to hold flows.
    fn usual_tracks(&self, roles: &Roles) -> Result<Option<Vec<Track>>, Unread> {
        if let Some(track) = self.days_across().or_else(|| self.months_across(roles.date)) {
            return Ok(Some(vec![track]));
        }
        // The USGS names a column after its sensor, its parameter and its statistic. Statistic 00003 is the mean.
        let sensors =
            self.matching(|key| has_word(key, &["00060"]) && !has_word(key, &["cd", "00001", "00002"]));
        if !sensors.is_empty() {
            return Ok(Some(sensors.into_iter().map(|column| self.track(column)).collect()));
        }
        if let Some((corrected, original)) =
            position(self.keys, ["calculated"]).zip(position(self.keys, ["original"]))
        {
            return Ok(Some(vec![
                self.track(corrected),
                Track { is_fallback: true, ..self.track(original) },
            ]));
        }
        if let Some(column) = position(self.keys, names::flows()) {
            return Ok(Some(vec![self.track(column)]));
        }

        let taken = [roles.date.all(), roles.labels()].concat();
        let mut free = self.matching(|key| !key.is_empty() && !is_bookkeeping(key));
        free.retain(|column| !taken.contains(column) && self.named_flags != Some(*column));
        let is_flow = |&column: &ColumnId| {
            let key = &self.keys[column];
            (has_word(key, &FLOW_WORDS) || has_word(key, &VALUE_WORDS))
                && !has_word(key, &names::NOT_THE_FLOW)
        };
        let is_other = |&column: &ColumnId| {
            names::is_other_quantity(&self.keys[column])
                || has_word(&self.keys[column], &VALUE_WORDS) && units::is_of_level(self.header.names[column])
        };
        let (others, free): (Vec<ColumnId>, Vec<ColumnId>) = free.into_iter().partition(is_other);
        let flows: Vec<ColumnId> = free.iter().copied().filter(is_flow).collect();
        if flows.is_empty()
            && let Some(&other) = others.first()
        {
            let problem = format!("holds {}, and no flow", self.header.names[other]);
            return Err(Unread::new(UnreadKind::OtherQuantity, problem, "give the flows"));
        }
        Ok(self.one_or_wide(if flows.is_empty() { free } else { flows }, !roles.stations.is_empty()))
    }

    /// Several columns of flows are one station each, unless their names differ only by the unit.
    fn one_or_wide(&self, candidates: Vec<ColumnId>, is_long: bool) -> Option<Vec<Track>> {
        let mut tracks: Vec<Track> = candidates.iter().map(|&column| self.track(column)).collect();
        for (track, &column) in tracks.iter_mut().zip(&candidates) {
            track.stations = ids_in_name(self.header.names[column]);
        }
        if tracks.iter().all(|track| track.stations.is_empty()) {
            let is_volume = |track: &Track| track.unit.is_none_or(|unit| !unit.unit().is_depth());
            let best = tracks.iter().position(is_volume).unwrap_or(0);
            return tracks.into_iter().nth(best).map(|track| vec![track]);
        }
        (!is_long || tracks.len() == 1).then_some(tracks)
    }

    /// A row for each month, with columns such as FLOW1 to FLOW31, as HYDAT and ANA have it.
    fn days_across(&self) -> Option<Track> {
        let day_column = |stem: &str, day: i8| {
            let spellings = [
                format!("{stem}{day}"),
                format!("{stem}{day:02}"),
                format!("{stem}_{day}"),
                format!("{stem}_{day:02}"),
            ];
            position(self.keys, spellings.iter().map(String::as_str))
        };
        let stems = ["flow", "vazao", "q", "day", "d"].into_iter().filter(|_| self.keys.len() > 31);
        let mut whole_months =
            stems.map(|stem| (1..=31).map(|day| day_column(stem, day)).collect::<Option<Vec<_>>>());
        let columns = whole_months.find_map(|columns| columns)?;
        let has_month = self.has("data")
            || position(self.keys, names::MONTHS).is_some() && position(self.keys, names::DAYS).is_none();
        let on_day = |(&column, day): (&ColumnId, i8)| {
            let flags =
                position(self.keys, [format!("flow_symbol{day}").as_str(), &format!("vazao{day:02}status")]);
            FlowColumn {
                values: column,
                flags: flags.map(|flags| self.with_scheme(flags)),
                month: None,
                day: Some(day),
            }
        };
        has_month.then(|| Track {
            columns: columns.iter().zip(1..).map(on_day).collect(),
            ..self.track(columns[0])
        })
    }

    /// A row for each year, or for each day of its months, with columns from January to December.
    fn months_across(&self, date: DateColumns) -> Option<Track> {
        let DateColumns::Parts { month: None, .. } = date else { return None };
        let in_month = |month: i8| {
            let column = self
                .keys
                .iter()
                .position(|key| !key.contains('_') && dates::month_named(key) == Some(month))?;
            let flags = Some(column + 1)
                .filter(|&next| self.keys.get(next).is_some_and(|key| key.starts_with("sym")));
            Some(FlowColumn {
                values: column,
                flags: flags.map(|flags| self.with_scheme(flags)),
                month: Some(month),
                day: None,
            })
        };
        let columns: Vec<FlowColumn> = (1..=12).map(in_month).collect::<Option<_>>()?;
        let first = self.track(columns[0].values);
        Some(Track { columns, ..first })
    }

    fn with_scheme(&self, flags: ColumnId) -> (ColumnId, FlagScheme) {
        (flags, FlagScheme::of_column(&self.keys[flags], self.has("calculated")))
    }

    fn track(&self, column: ColumnId) -> Track {
        let own = &self.keys[column];
        let is_own_flag = |key: &String| {
            let suffix = key.strip_prefix(own.as_str()).and_then(|rest| rest.strip_prefix('_'));
            suffix.is_some_and(|suffix| names::FLAG_SUFFIXES.contains(&suffix))
        };
        let flags = self
            .named_flags
            .or_else(|| self.keys.iter().position(is_own_flag))
            .or_else(|| position(self.keys, names::FLAGS));
        let flows = FlowColumn {
            values: column,
            flags: flags.map(|flags| self.with_scheme(flags)),
            month: None,
            day: None,
        };
        Track { columns: vec![flows], unit: self.unit(column), ..Track::default() }
    }

    fn unit(&self, column: ColumnId) -> Option<FileUnit> {
        let key = self.keys[column].as_str();
        let below = self.header.units.get(column).and_then(|unit| sitesel_base::units::of_flow_in(unit));
        let by_definition = match key {
            _ if has_word(key, &["00060"]) => Some(Unit::CUBIC_FEET_PER_SECOND),
            "resultat_obs_elab" | "resultat_obs" => Some(Unit::LITRES_PER_SECOND),
            _ => None,
        };
        let usual = match key {
            _ if self.has("agency_cd") || !self.header.is_written && self.header.names == CAMELS_US => {
                Some(Unit::CUBIC_FEET_PER_SECOND)
            }
            "obs_run" => Some(Unit::MILLIMETRES_PER_DAY),
            "streamflow" if self.has("total_precipitation_sum") => Some(Unit::MILLIMETRES_PER_DAY),
            "flow1" | "vazao01" | "discharge_vol" | "value_valeur" => Some(Unit::CUBIC_METRES_PER_SECOND),
            _ => (self.has("param") || self.has("hh_mm")).then_some(Unit::CUBIC_METRES_PER_SECOND),
        };
        let stated = sitesel_base::units::of_flow_in(self.header.names[column]).or(below).or(by_definition);
        stated.map(FileUnit::Stated).or(usual.map(FileUnit::Usual))
    }
}

/// Whether a column holds flags, times, or the name or the place of a station.
fn is_bookkeeping(key: &str) -> bool {
    let lists =
        [&names::FLAGS[..], &names::CLOCK, &names::YEARS, &names::MONTHS, &names::DAYS, &columns::LABELS];
    let is_flag = key.rsplit_once('_').is_some_and(|(_, last)| names::FLAG_SUFFIXES.contains(&last));
    is_flag
        || lists.iter().any(|names| names.contains(&key))
        || ["lon", "lat", "longitude", "latitude", "x", "y"].contains(&key)
}

/// The ids that the name of a column may stand for: `Q_G1 (l/s)` for itself or for `G1`. None if it names only a
/// quantity and a unit.
fn ids_in_name(name: &str) -> Vec<String> {
    const FILLERS: [&str; 22] = [
        "m3", "m3s", "s", "l", "ls", "cfs", "cms", "ml", "mm", "mmd", "d", "day", "per", "en", "daily",
        "mean", "observed", "vol", "spec", "cumecs", "ft3", "tsd",
    ];
    let is_filler = |word: &&str| {
        [&FLOW_WORDS[..], &VALUE_WORDS, &FILLERS].iter().any(|words| words.contains(&key(word).as_str()))
    };
    let bare = name.split(['(', '[']).next().unwrap_or_default().trim();
    let words: Vec<&str> =
        bare.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let own: Vec<&str> = words.iter().copied().filter(|word| !is_filler(word)).collect();
    if own.is_empty()
        && (words.is_empty() || has_word(&key(bare), &FLOW_WORDS) || has_word(&key(bare), &VALUE_WORDS))
    {
        return Vec::new();
    }
    // R puts an X before a name that starts with a digit.
    let from_r =
        bare.strip_prefix('X').filter(|rest| rest.starts_with(|letter: char| letter.is_ascii_digit()));
    let mut ids = vec![name.to_owned(), bare.to_owned(), own.join("_")];
    ids.extend(from_r.map(str::to_owned));
    ids.dedup();
    ids
}
