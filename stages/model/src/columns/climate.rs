//! The climate indices, under the names that CAMELS gives them.

use super::declaration::{SiteColumn, Topic};

pub static COLUMNS: &[SiteColumn] = &[
    SiteColumn::number("p_mean", Topic::Climate, |site| site.climate()?.p_mean()).unit("mm/d").meaning("The mean daily precipitation"),
    SiteColumn::number("pet_mean", Topic::Climate, |site| site.climate()?.pet_mean()).unit("mm/d").meaning("The mean daily potential evapotranspiration (PET)"),
    SiteColumn::number("aridity", Topic::Climate, |site| site.climate()?.aridity()).meaning("The mean PET over the mean precipitation"),
    SiteColumn::number("frac_snow", Topic::Climate, |site| site.climate()?.frac_snow()).meaning("The share of the precipitation that falls on days of 0 °C or less"),
    SiteColumn::number("p_seasonality", Topic::Climate, |site| site.climate()?.p_seasonality()).meaning("The seasonality of precipitation: above 0 if the warm season is the wet one, below 0 if the cold one is"),
    SiteColumn::number("high_prec_freq", Topic::Climate, |site| site.climate()?.high_prec_freq()).unit("d/yr").meaning("The days a year with at least five times the mean precipitation"),
    SiteColumn::number("high_prec_dur", Topic::Climate, |site| site.climate()?.high_prec_dur()).unit("d").meaning("The mean length of a run of days with at least five times the mean precipitation"),
    SiteColumn::number("low_prec_freq", Topic::Climate, |site| site.climate()?.low_prec_freq()).unit("d/yr").meaning("The days a year with under 1 mm of precipitation"),
    SiteColumn::number("low_prec_dur", Topic::Climate, |site| site.climate()?.low_prec_dur()).unit("d").meaning("The mean length of a run of days with under 1 mm of precipitation"),
    SiteColumn::number("runoff_ratio", Topic::WaterBalance, |site| site.climate()?.runoff_ratio()).meaning("The mean flow over the mean precipitation, on the days that have both"),
    SiteColumn::number("stream_elas", Topic::WaterBalance, |site| site.climate()?.stream_elas()).meaning("The median over water years of the relative change in flow over that in precipitation"),
];
