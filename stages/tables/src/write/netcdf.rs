//! Daily series as a classic NetCDF file, with one dimension.
//!
//! The NetCDF library writes only to a disk, and one file at a time in the whole process. This format is a short
//! header and then the numbers, so it is written here.

const DIMENSION_LIST: u32 = 10;
const VARIABLE_LIST: u32 = 11;
const ATTRIBUTE_LIST: u32 = 12;
const CHARACTER: u32 = 2;
const INTEGER: u32 = 4;
const FLOAT: u32 = 5;

pub struct DailyVariable<'a> {
    pub name: &'a str,
    pub unit: Option<&'a str>,
    /// NaN is a gap.
    pub values: &'a [f32],
}

/// The dimension and its coordinate are called `date`. `first_date` is in ISO 8601, and there is at least one day.
pub fn encode(first_date: &str, variables: &[DailyVariable<'_>], attributes: &[(&str, &str)]) -> Vec<u8> {
    let days = variables.first().map_or(0, |variable| variable.values.len()) as u32;
    let header_from = |first_value: u32| {
        let mut header = Header(b"CDF\x01".to_vec());
        let no_records = 0;
        header.numbers([no_records, DIMENSION_LIST, 1]);
        header.text("date");
        header.numbers([days]);
        header.attributes(attributes);
        header.numbers([VARIABLE_LIST, 1 + variables.len() as u32]);
        let since = format!("days since {first_date} 00:00:00");
        header.variable(
            "date",
            &[("units", &since), ("calendar", "proleptic_gregorian")],
            [INTEGER, 4 * days, first_value],
        );
        for (place, variable) in (1..).zip(variables) {
            let unit = Vec::from_iter(variable.unit.map(|unit| ("units", unit)));
            header.variable(variable.name, &unit, [FLOAT, 4 * days, first_value + place * 4 * days]);
        }
        header.0
    };
    let mut bytes = header_from(header_from(0).len() as u32);
    bytes.extend((0..days).flat_map(u32::to_be_bytes));
    for variable in variables {
        bytes.extend(variable.values.iter().flat_map(|value| value.to_be_bytes()));
    }
    bytes
}

struct Header(Vec<u8>);

impl Header {
    fn numbers(&mut self, numbers: impl IntoIterator<Item = u32>) {
        self.0.extend(numbers.into_iter().flat_map(u32::to_be_bytes));
    }

    fn text(&mut self, text: &str) {
        self.numbers([text.len() as u32]);
        self.0.extend(text.as_bytes());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn attributes(&mut self, attributes: &[(&str, &str)]) {
        self.numbers([if attributes.is_empty() { 0 } else { ATTRIBUTE_LIST }, attributes.len() as u32]);
        for (name, text) in attributes {
            self.text(name);
            self.numbers([CHARACTER]);
            self.text(text);
        }
    }

    /// `storage` is its type, its size, and where it starts in the file.
    fn variable(&mut self, name: &str, attributes: &[(&str, &str)], storage: [u32; 3]) {
        let (dimension_count, dimension_of_dates) = (1, 0);
        self.text(name);
        self.numbers([dimension_count, dimension_of_dates]);
        self.attributes(attributes);
        self.numbers(storage);
    }
}
