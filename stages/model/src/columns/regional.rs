//! The columns that hold a site against the others.

use super::declaration::{Output, SiteColumn, Topic};

pub static COLUMNS: &[SiteColumn] = &[
    SiteColumn::number("trend_q", Topic::Flow, |site| site.flows()?.trend_q()).meaning(
        "The false discovery rate of its trend among all the gauges, by Benjamini and Hochberg's method",
    ),
    SiteColumn::number("relative_step_p", Topic::Flow, |site| Some(site.flows()?.relative_step()?.p()))
        .meaning("The p-value of Pettitt's test on its annual flows relative to those of its neighbours"),
    SiteColumn::number("relative_step_percent", Topic::Flow, |site| {
        Some(site.flows()?.relative_step()?.percent())
    })
    .unit("%")
    .meaning("The change in its annual flows at their likeliest step, relative to those of its neighbours"),
    SiteColumn::integer("relative_step_year", Topic::Flow, |site| {
        Some(site.flows()?.relative_step()?.year())
    })
    .meaning(
        "The last year before the likeliest step in its annual flows relative to those of its neighbours",
    ),
    SiteColumn::integer("fold", Topic::Decision, |site| site.fold())
        .meaning("The fold of a selected site, from 1, if the campaign has `folds`")
        .only_in(&[
            Output::SelectedSites,
            Output::Outlets,
            Output::Basins,
            Output::SweepCatalog,
            Output::Page,
        ])
        .only_if(|table| table.has_folds()),
];
