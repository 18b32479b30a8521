//! Keys that hold each site against the others: its donors, its neighbours and its fold.

use crate::Mode;

table! {
    DonorKeys {
        /// The columns to estimate at every site. The sites that have them all are the gauges.
        #[schemars(length(max = 50))]
        estimate: Vec<String>,
        /// The expressions by which basins are compared, besides their distance.
        #[schemars(length(max = 50))]
        over: Vec<String>,
        /// The donors of each site.
        #[schemars(range(min = 1, max = 100))]
        count: u32 = 10,
        /// Whether a donor may lie upstream or downstream of its site.
        allow_nested: bool = true,
        /// A condition that a gauge must meet to serve.
        only: Option<String>,
    }
}

impl DonorKeys {
    /// The estimate of a column, and the ends of its interval.
    pub fn columns_of(estimated: &str) -> [String; 3] {
        ["estimate", "low", "high"].map(|suffix| format!("{estimated}_{suffix}"))
    }

    pub fn columns(&self) -> impl Iterator<Item = String> {
        self.estimate.iter().flat_map(|estimated| Self::columns_of(estimated))
    }

    pub fn expressions(&self) -> impl Iterator<Item = &String> {
        self.estimate.iter().chain(&self.over).chain(&self.only)
    }
}

table! {
    HomogeneityKeys {
        /// What the criterion does. Unset, `warning`.
        mode: Option<Mode>,
        /// Multiplies the score: 1 without a step, 0 with one.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
    }
}

table! {
    FoldKeys {
        /// How many. Unset, 5, or one for each value of a column.
        #[schemars(range(min = 2, max = 1000))]
        count: Option<u32>,
        /// `blocks` of neighbours; `nesting`, which keeps nested basins together; `interleaved`; or a column, whose sites of one value stay together.
        by: String = "blocks".into(),
    }
}

pub enum FoldMethod<'a> {
    Blocks,
    Nesting,
    Interleaved,
    Column(&'a String),
}

impl FoldKeys {
    pub fn method(&self) -> FoldMethod<'_> {
        match self.by.as_str() {
            "blocks" => FoldMethod::Blocks,
            "nesting" => FoldMethod::Nesting,
            "interleaved" => FoldMethod::Interleaved,
            _ => FoldMethod::Column(&self.by),
        }
    }

    pub fn column(&self) -> Option<&String> {
        if let FoldMethod::Column(name) = self.method() { Some(name) } else { None }
    }
}
