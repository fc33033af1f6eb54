//! The core's operations under the names that they have in the OpenAPI document, so that the package can send the
//! same request to this process or to a server.

use std::sync::{Arc, LazyLock};

use dabs_campaign::findings::{AnalysisQuery, DesignEvaluation, PlanRequest, RangesQuery};
use dabs_campaign::report::plots::{Picture, passing_map};
use dabs_campaign::{
    Amendment, Author, Campaign, Diagnostic, FollowUp, LearnFrom, Measurement, NewCampaign, diagnostic, report,
};
use dabs_core::{
    BundledPolicy, CampaignFromSheet, Core, FollowUpCampaign, History, Runs, SheetRequest, read_json, renew_version,
};
use dabs_sheet::{CampaignOptions, ImportOptions, TransferRequest};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

static CORE: LazyLock<Core> = LazyLock::new(Core::default);

type Result<T> = std::result::Result<T, Diagnostic>;

pub struct Request {
    pub operation: String,
    /// None for an operation that needs no campaign.
    pub campaign: Option<Arc<Campaign>>,
    /// What a server would get in the path and the query, as a JSON object.
    pub parameters: String,
    /// JSON, or a file.
    pub body: Vec<u8>,
    /// The campaigns that the body names in `learn_from`.
    pub earlier: Vec<Arc<Campaign>>,
}

pub struct Outcome {
    /// JSON, or the text of a picture, a report or a sheet.
    pub answer: String,
    /// The campaign that was made, or the new state of the one that was changed.
    pub campaign: Option<Campaign>,
}

/// The parameters of the answers that can be asked for with some factors given.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Given {
    given: Vec<String>,
    assurance: Option<f64>,
    x: Option<String>,
    y: Option<String>,
    z: Option<String>,
}

#[derive(Deserialize)]
struct RunPath {
    run_id: uuid::Uuid,
}

#[derive(Deserialize)]
struct PicturePath {
    picture: Picture,
}

fn text(answer: impl Serialize) -> String {
    serde_json::to_string(&answer).expect("plain data serialises")
}

fn parsed<T: DeserializeOwned>(object: Map<String, Value>) -> Result<T> {
    read_json(text(object).as_bytes(), "the arguments")
}

impl Request {
    fn body<T: DeserializeOwned>(&self) -> Result<T> {
        read_json(&self.body, "the arguments")
    }

    fn parameters<T: DeserializeOwned>(&self) -> Result<T> {
        read_json(self.parameters.as_bytes(), "the arguments")
    }

    /// The parameters with these keys, and the others.
    fn split<A: DeserializeOwned, B: DeserializeOwned>(&self, keys: &[&str]) -> Result<(A, B)> {
        let all: Map<String, Value> = self.parameters()?;
        let (named, others) = all.into_iter().partition(|(key, _)| keys.contains(&&**key));
        Ok((parsed(named)?, parsed(others)?))
    }

    fn copies(&self, named: &LearnFrom, learner: Option<&Campaign>) -> Result<LearnFrom> {
        let find = |(index, id)| {
            let unknown =
                || diagnostic!(UnknownCampaign, field "learn_from[{index}]", "is an id; give the campaign itself");
            self.earlier
                .iter()
                .find(|campaign| campaign.id == id)
                .map(|campaign| Campaign::clone(campaign))
                .ok_or_else(unknown)
        };
        let earlier: Vec<Campaign> = named.ids()?.iter().copied().enumerate().map(find).collect::<Result<_>>()?;
        CORE.analyst.copy(&earlier, learner)
    }

    pub fn perform(self) -> Result<Outcome> {
        let Some(before) = &self.campaign else { return self.start() };
        if self.operation == "follow_up" {
            let (request, standings) = (self.body::<FollowUp>()?, CORE.analyst.standings(before)?);
            let (campaign, follow_up) =
                before.follow_up(&request, &standings, &BundledPolicy::candidates(), &Author::default())?;
            return Ok(Outcome {
                answer: text(FollowUpCampaign { campaign: campaign.view(), follow_up }),
                campaign: Some(campaign),
            });
        }
        if let Some(answer) = self.read(before)? {
            return Ok(Outcome { answer, campaign: None });
        }
        let mut campaign = Campaign::clone(before);
        let answer = self.change(&mut campaign)?;
        renew_version(before, &mut campaign);
        Ok(Outcome { answer, campaign: Some(campaign) })
    }

    fn start(&self) -> Result<Outcome> {
        let author = Author::default();
        let campaign = match &*self.operation {
            "create_campaign" => {
                let mut request: NewCampaign = self.body()?;
                request.learn_from = self.copies(&request.learn_from, None)?;
                Core::create(request, &BundledPolicy::candidates(), &author)?
            }
            "import_campaign" => Core::import(self.body()?, &author)?,
            "create_from_sheet" => {
                let (campaign_options, options) = self.split(&CampaignOptions::KEYS)?;
                let request = SheetRequest { options, campaign_options, campaign: None, author };
                let sheet = request.open(&self.body).map_err(|refusal| refusal.fault)?;
                let answer = text(CampaignFromSheet { campaign: sheet.campaign.view(), sheet: sheet.summary });
                return Ok(Outcome { answer, campaign: Some(sheet.campaign) });
            }
            "plan_budget" => {
                let mut request: PlanRequest = self.body()?;
                request.learn_from = self.copies(&request.learn_from, None)?;
                return Ok(Outcome { answer: text(request.simulate()?), campaign: None });
            }
            other => unreachable!("{other} needs a campaign"),
        };
        Ok(Outcome { answer: text(campaign.checked_view(None)), campaign: Some(campaign) })
    }

    /// None for an operation that changes the campaign.
    fn read(&self, campaign: &Campaign) -> Result<Option<String>> {
        let analyst = &CORE.analyst;
        Ok(Some(match &*self.operation {
            "get_campaign" => text(campaign.view()),
            "get_history" => text(History::of(campaign)),
            "export_campaign" => text(Core::export(campaign)),
            "list_runs" => text(Runs::all(campaign)),
            "get_advice" => text(analyst.advice(campaign)?),
            "get_posterior" => text(CORE.posterior(campaign, &self.parameters()?)?),
            "get_fit" => text(analyst.fit(campaign, &self.parameters()?)?),
            "predict" => text(analyst.predict(campaign, &self.body()?)?),
            "evaluate_design" => text(DesignEvaluation::new(campaign, &self.parameters()?)?),
            "get_best" => text(analyst.best_given(campaign, &self.parameters::<Given>()?.given)?),
            "get_trade_offs" => text(analyst.front(campaign, &self.parameters::<Given>()?.given)?),
            "get_operating_ranges" => {
                let Given { given, assurance, .. } = self.parameters()?;
                text(analyst.operating_ranges(campaign, &RangesQuery { assurance, given })?)
            }
            "get_passing_map" => {
                let Given { given, assurance, x, y, z } = self.parameters()?;
                let axes: Vec<&String> = [&x, &y, &z].into_iter().flatten().collect();
                passing_map(analyst, campaign, &RangesQuery { assurance, given }, &axes)?
            }
            "get_plot" => {
                let (PicturePath { picture }, query): (_, AnalysisQuery) = self.split(&["picture"])?;
                CORE.plot(campaign, picture, &query)?
            }
            "get_contour" => CORE.contour(campaign, self.parameters()?)?,
            "get_trade_off" => CORE.trade_off(campaign, self.parameters()?)?,
            "get_report" => report::render(analyst, campaign)?,
            "write_transfers" => self.body::<TransferRequest>()?.pick_list(campaign)?,
            _ => return Ok(None),
        }))
    }

    fn change(&self, campaign: &mut Campaign) -> Result<String> {
        let author = &Author::default();
        Ok(match &*self.operation {
            "next_design" => text(CORE.next_design(campaign, &self.body()?, author)?),
            // Each call is a measurement of its own, as it is on a server, where it comes with a new Idempotency-Key.
            "observe" => text(Core::observe(campaign, &Measurement { replicate: true, ..self.body()? }, author)?.0),
            "correct_run" => {
                let index = campaign.find(self.parameters::<RunPath>()?.run_id)?;
                text(Core::correct(campaign, index, &self.body()?, author)?)
            }
            "withdraw" => text(Core::withdraw(campaign, &self.body()?, author)?),
            "import_sheet" => {
                let (options, mut filled): (ImportOptions, _) = (self.parameters()?, campaign.clone());
                let summary =
                    dabs_sheet::import(&mut filled, &self.body, &options, author).map_err(|refusal| refusal.fault)?;
                if !options.dry_run {
                    *campaign = filled;
                }
                text(summary)
            }
            "amend_campaign" => {
                let mut amendment: Amendment = self.body()?;
                amendment.learn_from =
                    amendment.learn_from.map(|named| self.copies(&named, Some(campaign))).transpose()?;
                let view;
                (*campaign, view) = Core::amend(campaign, &amendment, &BundledPolicy::candidates(), author)?;
                text(view)
            }
            other => unreachable!("there is no operation {other}"),
        })
    }
}
