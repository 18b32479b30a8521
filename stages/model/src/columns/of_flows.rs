//! The columns that flow series give.

use super::{SiteColumn, Topic};

pub static COLUMNS: &[SiteColumn] = &[
    SiteColumn::text("record_start", Topic::Flow, |site| site.flows()?.start())
        .meaning("The first day with a value"),
    SiteColumn::text("record_end", Topic::Flow, |site| site.flows()?.end())
        .meaning("The last day with a value"),
    SiteColumn::number("record_span_years", Topic::Flow, |site| site.flows()?.span_years())
        .unit("years")
        .meaning("From the first of those days to the last"),
    SiteColumn::number("record_missing_fraction", Topic::Flow, |site| site.flows()?.missing_fraction())
        .meaning("The share of the days of the [window](flow-records.md#the-columns) that have no value"),
    SiteColumn::integer("record_longest_gap_days", Topic::Flow, |site| site.flows()?.longest_gap_days())
        .unit("days")
        .meaning("The most consecutive days of the window without a value"),
    SiteColumn::integer("record_complete_years", Topic::Flow, |site| site.flows()?.complete_years())
        .unit("years")
        .meaning("The water years that lack at most `records.max_missing_days`"),
    SiteColumn::integer("record_consecutive_years", Topic::Flow, |site| site.flows()?.consecutive_years())
        .unit("years")
        .meaning("The longest run of those"),
    SiteColumn::integer("record_longest_flat_days", Topic::Flow, |site| site.flows()?.longest_flat_days())
        .unit("days")
        .meaning("The longest run of one daily value other than 0"),
    SiteColumn::number("record_flagged_fraction", Topic::Flow, |site| site.flows()?.flagged_fraction())
        .meaning("The share of the values that the agency marks as estimated or doubtful"),
    SiteColumn::number("q_mean_m3s", Topic::Flow, |site| site.flows()?.mean_m3s())
        .unit("m³/s")
        .meaning("The mean flow"),
    SiteColumn::number("q_low_m3s", Topic::Flow, |site| site.flows()?.low_m3s())
        .unit("m³/s")
        .meaning("The 5th percentile of the daily flows"),
    SiteColumn::number("q_high_m3s", Topic::Flow, |site| site.flows()?.high_m3s())
        .unit("m³/s")
        .meaning("Their 95th percentile"),
    SiteColumn::number("runoff_mm", Topic::Flow, |site| site.flows()?.runoff_mm())
        .unit("mm")
        .meaning("The mean flow of a year, over the reported area or else the delineated one"),
    SiteColumn::number("baseflow_index", Topic::Flow, |site| site.flows()?.baseflow_index())
        .meaning("The share of the flow that is baseflow, by the filter of Lyne and Hollick"),
    SiteColumn::number("fdc_slope", Topic::Flow, |site| site.flows()?.fdc_slope())
        .meaning("The slope of the flow duration curve, in logarithms, from the 34th to the 67th percentile"),
    SiteColumn::number("high_flow_days", Topic::Flow, |site| site.flows()?.high_flow_days())
        .unit("days")
        .meaning("The days of a year above 9 times the median flow"),
    SiteColumn::number("low_flow_days", Topic::Flow, |site| site.flows()?.low_flow_days())
        .unit("days")
        .meaning("The days of a year at or below 0.2 times the mean flow"),
    SiteColumn::number("zero_flow_fraction", Topic::Flow, |site| site.flows()?.zero_flow_fraction())
        .meaning("The share of the days with no flow"),
    SiteColumn::number("half_flow_day", Topic::Flow, |site| site.flows()?.half_flow_day())
        .meaning("The mean day of the water year by which half of its flow has passed"),
    SiteColumn::number("trend_percent_per_decade", Topic::Flow, |site| {
        site.flows()?.trend_percent_per_decade()
    })
    .unit("%")
    .meaning("Sen's slope of the annual flows, over their mean"),
    SiteColumn::number("trend_p", Topic::Flow, |site| site.flows()?.trend_p())
        .meaning("The p of that trend, by Mann and Kendall's test"),
    SiteColumn::integer("step_change_year", Topic::Flow, |site| site.flows()?.step_change_year())
        .meaning("The last water year before the likeliest step in the annual flows"),
    SiteColumn::number("step_change_p", Topic::Flow, |site| site.flows()?.step_change_p())
        .meaning("The p of that step, by Pettitt's test"),
    SiteColumn::number("upstream_flow_ratio", Topic::Flow, |site| site.flows()?.upstream_flow_ratio())
        .meaning("The flow of the nearest gauges upstream, added up, over this gauge's"),
];
