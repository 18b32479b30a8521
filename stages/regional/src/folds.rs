//! Ways to split sites into folds. Each gives the fold of each site, counted from 0.

use std::collections::BTreeMap;

use sitesel_signatures::median;

use crate::place::{Place, PlaceIndex};

/// Compact blocks of about as many sites. `degrees` holds the longitude and the latitude of each.
pub fn blocks(degrees: &[[f64; 2]], count: usize) -> Vec<usize> {
    // Longitudes run on from the first, so that a region across the date line stays whole.
    let first_longitude = degrees.first().map_or(0.0, |[longitude, _]| *longitude);
    let unbroken = |&[longitude, latitude]: &[f64; 2]| {
        [longitude - 360.0 * ((longitude - first_longitude) / 360.0).round(), latitude]
    };
    let degrees: Vec<[f64; 2]> = degrees.iter().map(unbroken).collect();
    let mut folds = vec![0; degrees.len()];
    split(&degrees, &mut Vec::from_iter(0..degrees.len()), 0..count, &mut folds);
    folds
}

/// Cuts some sites across their longer axis, until each part has one fold.
fn split(degrees: &[[f64; 2]], sites: &mut [usize], own_folds: std::ops::Range<usize>, folds: &mut [usize]) {
    if own_folds.len() <= 1 || sites.is_empty() {
        sites.iter().for_each(|&site| folds[site] = own_folds.start);
        return;
    }
    let means =
        [0, 1].map(|axis| sites.iter().map(|&site| degrees[site][axis]).sum::<f64>() / sites.len() as f64);
    let [of_longitudes, of_latitudes] = [0, 1].map(|axis| {
        sites.iter().map(|&site| (degrees[site][axis] - means[axis]).powi(2)).sum::<f64>().sqrt()
    });
    let axis = usize::from(of_latitudes > of_longitudes * libm::cos(means[1].to_radians()));
    sites.sort_by(|&one, &other| degrees[one][axis].total_cmp(&degrees[other][axis]).then(one.cmp(&other)));
    let first_folds = own_folds.len() / 2;
    let (first, second) = sites.split_at_mut(sites.len() * first_folds / own_folds.len());
    split(degrees, first, own_folds.start..own_folds.start + first_folds, folds);
    split(degrees, second, own_folds.start + first_folds..own_folds.end, folds);
}

/// Keeps the sites of one group together. If the groups are no more than the folds, each is a fold, in their order.
/// Otherwise each goes to the fold that has the fewest sites so far, from the largest group down.
pub fn of_groups<Group: Ord>(groups: &[Group], count: usize) -> Vec<usize> {
    let mut members = BTreeMap::<&Group, Vec<usize>>::new();
    for (site, group) in groups.iter().enumerate() {
        members.entry(group).or_default().push(site);
    }
    let mut members: Vec<Vec<usize>> = members.into_values().collect();
    if members.len() > count {
        members.sort_by_key(|sites| (std::cmp::Reverse(sites.len()), sites[0]));
    }
    let mut sizes = vec![0; count.min(members.len())];
    let mut folds = vec![0; groups.len()];
    for sites in members {
        let smallest = (0..sizes.len()).min_by_key(|&fold| sizes[fold]).unwrap_or(0);
        sizes[smallest] += sites.len();
        sites.into_iter().for_each(|site| folds[site] = smallest);
    }
    folds
}

/// The median distance from a site to the nearest one of another fold. `None` if there is only one fold.
pub fn separation_km(places: &[Place], folds: &[usize]) -> Option<f64> {
    let mut distances_km = Vec::new();
    for fold in 0..=*folds.iter().max()? {
        let others =
            PlaceIndex::new(places.iter().copied().enumerate().filter(|&(site, _)| folds[site] != fold));
        for site in (0..places.len()).filter(|&site| folds[site] == fold) {
            distances_km
                .push(places[site].distance_km(places[*others.nearest(places[site], 1, |_| true).first()?]));
        }
    }
    median(&mut distances_km)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_cut_the_longer_axis_on_the_ground_first() {
        // At 70° N, three degrees of longitude are shorter than two of latitude.
        let corners = [[179.0, 69.0], [-178.0, 69.0], [179.0, 71.0], [-178.0, 71.0]];
        assert_eq!(blocks(&corners, 2), [0, 0, 1, 1]);
        assert_eq!(blocks(&corners, 4), [0, 1, 2, 3]);
        let in_a_row = Vec::from_iter((0..7).rev().map(|step| [f64::from(step), 0.0]));
        assert_eq!(blocks(&in_a_row, 3), [2, 2, 2, 1, 1, 0, 0]);
    }

    #[test]
    fn a_group_is_never_split() {
        assert_eq!(of_groups(&["b", "a", "b"], 5), [1, 0, 1]);
        assert_eq!(of_groups(&["a", "b", "c", "c", "c", "d"], 2), [1, 1, 0, 0, 0, 1]);
    }
}
