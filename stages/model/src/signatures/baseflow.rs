//! The share of a river's flow that comes from slow stores.

use sitesel_signatures::{ALPHA, baseflow_index};

use super::declaration::{Formula, Signature};
use crate::references::Reference;

pub const INDEX: Signature = Signature::new(
    "baseflow_index",
    "The share of baseflow, by the Lyne and Hollick filter",
    Formula::Number(|flows| baseflow_index(flows.daily.flows, ALPHA)),
)
.citing(LADSON);

const LADSON: &Reference = &Reference {
    authors: &["Ladson, A. R.", "Brown, R.", "Neal, B.", "Nathan, R."],
    year: 2013,
    key: "ladson2013",
    title: "A standard approach to baseflow separation using the Lyne and Hollick filter",
    source: "Australian Journal of Water Resources",
    volume: "17",
    pages: "25–34",
    doi: "",
};
