//! Checks that the keys of `strategy` agree with the input mode and with the criteria.

use sitesel_config::{
    CandidateMode, InputMode, Mode, ObservationType, Principle, Profile, Role, SiteSelection,
};
use sitesel_stages::criteria::area_mode;
use sitesel_stages::criteria::policy::canonical_name;

use super::Checker;

impl Checker<'_> {
    /// Keys that are left out are inferred, so only written ones can contradict.
    pub(super) fn check_strategy(&mut self, campaign: &SiteSelection) {
        const LEAVE_OUT: &str = "change it, or leave it out to have it inferred";
        let strategy = &campaign.strategy;
        let mode = campaign.input.mode;
        let led = campaign.principle() == Principle::ObservationLed;
        let against_mode = format!("contradicts `input.mode` = {}", mode.as_str());
        self.require(led || mode != InputMode::Hydrometry, "strategy.principle", &against_mode, LEAVE_OUT);
        self.require(
            !led || !campaign.generates_candidates(),
            if strategy.principle.is_some() { "strategy.principle" } else { "strategy.profile" },
            &against_mode,
            LEAVE_OUT,
        );
        let agrees =
            strategy.profile.is_none_or(|profile| (profile == Profile::GaugedDownstreamStation) == led);
        self.require(
            agrees,
            "strategy.profile",
            &format!("contradicts the principle {}", campaign.principle().as_str()),
            LEAVE_OUT,
        );
        self.require(
            !led || strategy.primary_observation_type != Some(ObservationType::Piezometer),
            "strategy.primary_observation_type",
            "must be flow_station when observations lead",
            LEAVE_OUT,
        );
        let key = if strategy.candidate_mode.is_some() {
            "strategy.candidate_mode"
        } else {
            "outlets.candidate_mode"
        };
        let from_stations = campaign.candidate_mode() == CandidateMode::StationOutlets;
        self.require(from_stations || !led, key, "must be station_outlets when observations lead", LEAVE_OUT);
        self.require(
            !from_stations || led || mode != InputMode::GeneratedCandidates,
            key,
            &against_mode,
            LEAVE_OUT,
        );

        if strategy.profile == Some(Profile::AreaOnly) {
            const DROP_PROFILE: &str = "change it, or remove `strategy.profile`";
            let criteria = &campaign.criteria;
            let passive = |role: Role| matches!(role, Role::ReportOnly | Role::Ignore);
            let reports = |mode: Option<Mode>| mode.is_none_or(|mode| mode == Mode::ReportOnly);
            let active = matches!(area_mode(campaign), Mode::HardReject | Mode::Score | Mode::Stratify);
            self.require(
                active || mode == InputMode::DemAreaLight,
                "criteria.area.mode",
                "must be hard_reject, score or stratify under the profile area_only",
                DROP_PROFILE,
            );
            for (holds, key) in [
                (
                    strategy.primary_axes.iter().all(|axis| canonical_name(axis) == "area"),
                    "strategy.primary_axes",
                ),
                (passive(strategy.observation_role), "strategy.observation_role"),
                (passive(strategy.geology_role), "strategy.geology_role"),
                (reports(criteria.observations.piezometer_mode), "criteria.observations.piezometer_mode"),
                (reports(criteria.observations.flow_station_mode), "criteria.observations.flow_station_mode"),
                (reports(criteria.observations.flow_station.mode), "criteria.observations.flow_station.mode"),
                (reports(criteria.geology.mode), "criteria.geology.mode"),
            ] {
                self.require(
                    holds,
                    key,
                    "judges more than area, which the profile area_only forbids",
                    DROP_PROFILE,
                );
            }
        }
    }
}
