//! The layouts that programs and people write, read into a campaign and as a campaign.

use dabs_campaign::{ResponseKind, Status};

use super::*;

const RUNS: [&str; 4] = ["140 10 = 50.5", "180 10 = 60", "140 20 = 52", "180 20 = 63"];

/// Each holds `RUNS` in that order, and says whether it tells the order of work.
pub const LAYOUTS: [(&str, bool, &str); 23] = [
    (
        "Minitab",
        true,
        "StdOrder,RunOrder,CenterPt,Blocks,heat,wait,output\n4,4,1,1,180,20,63\n1,1,1,1,140,10,50.5\n3,2,1,1,180,10,60\n2,3,1,1,140,20,52\n",
    ),
    (
        "Minitab, pasted with its column numbers",
        true,
        "\tC1\tC2\tC3\tC4\tC5\tC6\n\tStdOrder\tRunOrder\theat\twait\toutput\tRESI1\n1\t2\t1\t140\t10\t50.5\t0.3\n2\t1\t2\t180\t10\t60\t-0.2\n3\t4\t3\t140\t20\t52\t0.1\n4\t3\t4\t180\t20\t63\t-0.15\n",
    ),
    (
        "Minitab in German",
        true,
        "StdRfolge;DlaufRfolge;ZentrPunkt;Blöcke;heat;wait;output\n3;1;1;1;140;10;50,5\n1;2;1;1;180;10;60\n2;3;1;1;140;20;52\n4;4;1;1;180;20;63\n",
    ),
    ("JMP", false, "Pattern,heat,wait,output\n−−,140,10,50.5\n+−,180,10,60\n−+,140,20,52\n++,180,20,63\n"),
    (
        "Design-Expert",
        true,
        "\t\t\t\tFactor 1\tFactor 2\tResponse 1\nStd\tID\tRun\tSpace Type\tA:heat\tB:wait\toutput\n\t\t\t\tdeg C\tmin\t\n1\t1\t2\tFactorial\t180\t10\t60\n2\t2\t1\tFactorial\t140\t10\t50.5\n3\t3\t4\tFactorial\t180\t20\t63\n4\t4\t3\tFactorial\t140\t20\t52\n",
    ),
    (
        "Design-Expert, in single cells",
        true,
        "Std,Run,\"Factor 1\nA:heat\nC\",\"Factor 2\nB:wait\nmin\",\"Response 1\noutput\"\n2,1,140,10,50.5\n1,2,180,10,60\n3,3,140,20,52\n4,4,180,20,63\n",
    ),
    (
        "MODDE",
        true,
        "Exp No\tExp Name\tRun Order\tIncl/Excl\theat\twait\toutput\n1\tN1\t2\tIncl\t180\t10\t60\n2\tN2\t1\tIncl\t140\t10\t50.5\n3\tN3\t3\tIncl\t140\t20\t52\n4\tN4\t4\tIncl\t180\t20\t63\n",
    ),
    (
        "R's write.csv",
        false,
        "\"\",\"heat\",\"wait\",\"output\"\n\"3\",\"140\",\"10\",50.5\n\"1\",\"180\",\"10\",60\n\"4\",\"140\",\"20\",52\n\"2\",\"180\",\"20\",63\n",
    ),
    (
        "R's write.table",
        false,
        "\"heat\" \"wait\" \"output\"\n\"1\" 140 10 50.5\n\"2\" 180 10 60\n\"3\" 140 20 52\n\"4\" 180 20 63\n",
    ),
    (
        "R's print",
        false,
        "  heat wait output\n1  140   10   50.5\n2  180   10   60.0\n3  140   20   52.0\n4  180   20   63.0\n",
    ),
    (
        "DoE.base",
        true,
        "\"name\";\"run.no.in.std.order\";\"run.no\";\"run.no.std.rp\";\"heat\";\"wait\";\"output\"\n\"1\";\"3\";1;\"3.1\";\"140\";\"10\";50,5\n\"2\";\"1\";2;\"1.1\";\"180\";\"10\";60\n\"3\";\"2\";3;\"2.1\";\"140\";\"20\";52\n\"4\";\"4\";4;\"4.1\";\"180\";\"20\";63\n",
    ),
    ("pandas", false, ",heat,wait,output\n0,140.0,10,50.5\n1,180.0,10,60.0\n2,140.0,20,52.0\n3,180.0,20,63.0\n"),
    (
        "a textbook, with codes beside values",
        false,
        "Run,A,B,AB,heat,wait,output\n1,-,-,+,140,10,50.5\n2,+,-,-,180,10,60\n3,-,+,-,140,20,52\n4,+,+,+,180,20,63\n",
    ),
    (
        "headings above some titles",
        false,
        "Run,Factors,,output\n,heat,wait,\n1,140,10,50.5\n2,180,10,60\n3,140,20,52\n4,180,20,63\n",
    ),
    (
        "a legend above",
        false,
        "Screening 7,,,\nfactor,low,high,unit\nheat,140,180,C\nwait,10,20,min\n,,,\nheat,wait,output,\n140,10,50.5,\n180,10,60,\n140,20,52,\n180,20,63,\n",
    ),
    (
        "a legend at the side",
        false,
        "heat,wait,output,,factor,low,high\n140,10,50.5,,heat,140,180\n180,10,60,,wait,10,20\n140,20,52,,,,\n180,20,63,,,,\n",
    ),
    (
        "means at the side",
        false,
        "heat,wait,output,,heat,output\n140,10,50.5,,140,51.25\n180,10,60,,180,61.5\n140,20,52,,,\n180,20,63,,,\n",
    ),
    (
        "summaries and a footnote",
        false,
        "run,heat,wait,output\n1,140,10,50.5\n2,180,10,60\n3,140,20,52\n4,180,20,63\nMean,160,15,56.4\n,,SD,6.1\n,,,225.5\n,* by hand,,\n",
    ),
    (
        "effects below",
        false,
        "run,heat,wait,output\n1,140,10,50.5\n2,180,10,60\n3,140,20,52\n4,180,20,63\nEffect,10.3,2.3,\nt,5.1,1.2,3.3\np,0.01,0.3,\n",
    ),
    (
        "measured beside predicted",
        false,
        "heat,wait,output,\n,,Observed,Predicted\n140,10,50.5,50\n180,10,60,61\n140,20,52,53\n180,20,63,62\n",
    ),
    (
        "sections",
        false,
        "heat,wait,output\nMonday,,\n140,10,50.5\n180,10,60\n,,\nTuesday,,\nheat,wait,output\n140,20,52\n\n180,20,63\n",
    ),
    (
        "predictions below",
        false,
        "heat,wait,output\n140,10,50.5\n180,10,60\n140,20,52\n180,20,63\n\nheat,wait,predicted\n140,10,50\n180,20,64\n",
    ),
    (
        "results first, with units in the cells",
        false,
        "output,heat,wait\n50.5,140 °C,10 min\n60,180 °C,10 min\n52,140 °C,20 min\n63,180 °C,20 min\n",
    ),
];

#[test]
fn every_layout_gives_the_same_runs_through_both_routes() {
    let factors = json!([{"name": "heat", "low": 140, "high": 180, "unit": "°C"}, {"name": "wait", "low": 10, "high": 20, "unit": "min"}]);
    for (program, has_order, file) in LAYOUTS {
        let mut known = campaign(json!({"factors": factors}));
        upload(&mut known, file, "").unwrap_or_else(|refusal| panic!("{program}: {refusal}"));
        let (new, _) = from_sheet(file, "", "").unwrap_or_else(|refusal| panic!("{program}, as a campaign: {refusal}"));
        assert_eq!(
            [&new.definition.factors[0].name, &new.definition.responses[0].name],
            ["heat", "output"],
            "{program}"
        );
        for mut campaign in [known, new] {
            assert_eq!(lines(&campaign), RUNS, "{program}");
            assert_eq!(campaign.runs[1].order, has_order.then_some(2), "{program}");
            assert!(campaign.definition.blocks.is_empty(), "{program}");
            assert_eq!(upload(&mut campaign, file, "").unwrap().unchanged, 4, "{program}");
        }
    }
}

#[test]
fn rows_that_are_no_runs_are_named() {
    let file = LAYOUTS.iter().find(|(name, ..)| name.starts_with("summaries")).unwrap().2;
    let summary = upload(&mut campaign(json!({})), file, "").unwrap();
    assert_eq!(summary.not_stored.iter().map(|row| row.row).collect::<Vec<_>>(), [6, 7, 8, 9]);
    assert!(summary.warnings[0].contains("rows 6 to 9"));
    assert_eq!(read(json!({}), file, "rows=3-4").unwrap(), RUNS[1..3].join("; "));
}

#[test]
fn repeats_are_found_under_any_of_their_titles() {
    let rows = "140,10,50,51,50.5\n180,10,60,,60\n140,20,52,53,52.5\n180,20,63,64,63.5\n";
    let headers = [
        "heat,wait,output_1,output_2,mean",
        "heat,wait,output (1),output (2),average",
        "heat,wait,output rep 1,output rep 2,output mean",
        "heat,wait,output,,mean\n,,1,2,",
        ",,output,,\nheat,wait,I,II,mean",
        "heat,wait,output,,mean\n,,Trial 1,Trial 2,",
    ];
    for header in headers {
        let file = format!("{header}\n{rows}");
        let expected = "140 10 = 50 51; 180 10 = 60; 140 20 = 52 53; 180 20 = 63 64";
        assert_eq!(read(json!({}), &file, "").as_deref(), Ok(expected), "{header}");
        let (campaign, _) = from_sheet(&file, "", "").unwrap();
        assert_eq!(
            (&*lines(&campaign).join("; "), &*campaign.definition.responses[0].name),
            (expected, "output"),
            "{header}"
        );
        assert_eq!(from_sheet(&file, "repeats=runs", "").unwrap().0.runs.len(), 7);
    }
    let different = "heat,wait,Y1,Y2\n140,10,50,0.3\n180,10,60,0.7\n140,20,52,0.2\n180,20,63,0.9\n";
    assert_eq!(lines(&from_sheet(different, "", "").unwrap().0)[0], "140 10 = 50 | 0.3");
}

/// The factors' levels, then the responses, then the blocks.
fn shape(file: &str, campaign_options: &str) -> String {
    let definition =
        from_sheet(file, "", campaign_options).unwrap_or_else(|refusal| panic!("{file}: {refusal}")).0.definition;
    let factor = |factor: &dabs_campaign::Factor| {
        format!("{}={}", factor.name, factor.levels.iter().map(ToString::to_string).collect::<Vec<_>>().join("/"))
    };
    let factors: Vec<String> = definition.factors.iter().map(factor).collect();
    let responses: Vec<&str> = definition.responses.iter().map(|response| &*response.name).collect();
    format!("{} > {} {}", factors.join(" "), responses.join(" "), definition.blocks.join(" ")).trim_end().into()
}

#[test]
fn a_campaign_gets_the_levels_that_further_runs_should_use() {
    let square = "140,10,50\n180,10,60\n140,20,52\n180,20,63\n";
    let cases = [
        (format!("a,b,y\n{square}160,15,61\n160,15,60.5\n"), "a=140/180 b=10/20 > y"),
        (
            format!("a,b,y\n{square}160,15,61\n131.7,15,4\n188.3,15,7\n160,7.9,8\n160,22.1,9\n"),
            "a=140/160/180 b=10/15/20 > y",
        ),
        ("a,b,y\n139.8,10.1,50\n180.4,9.9,60\n140.1,20,52\n179.7,20.2,63\n".into(), "a=140/180 b=10/20 > y"),
        ("a,b,y\nnew,yes,1.5\nold,yes,2\nNew,no,3\nold,no,7\nnew,no,4\n".into(), "a=old/new b=no/yes > y"),
        ("a,b,y\nhigh,lot 10,1.5\nlow,lot 9,2\nhigh,lot 9,3\nlow,lot 10,7\n".into(), "a=low/high b=lot 9/lot 10 > y"),
        ("day,a,b,y,z\n1,-,-,3.5,9\n1,+,+,4,12\n2,+,-,5,7\n2,-,+,8,3\n".into(), "a=-1/1 b=-1/1 > y z day"),
        ("day,b,y\n3,-,3.5\n3,+,4\n7,-,5\n7,+,8\n".into(), "day=3/7 b=-1/1 > y"),
        ("a,b,sealed\n-1,-1,0\n1,-1,1\n-1,1,0\n1,1,1\n".into(), "a=-1/1 b=-1/1 > sealed"),
        ("a,b,c\n140,10,7\n180,10,5\n140,20,5\n180,20,7\n".into(), "a=140/180 b=10/20 c=5/7 > response"),
        ("a,b,Y\n140,10,.\n180,10,.\n140,20,.\n180,20,.\n".into(), "a=140/180 b=10/20 > Y"),
    ];
    for (file, expected) in cases {
        assert_eq!(shape(&file, ""), expected);
    }
    let file = "lot,a,b,y,z\n11,-1,-1,3.5,9\n11,1,1,4,12\n12,1,-1,5,7\n12,-1,1,8,3\n";
    assert_eq!(shape(file, "factors=a,b&responses=z"), "a=-1/1 b=-1/1 > z");
    let definition = from_sheet(file, "", "kinds=z:count,lot:categorical&goals=y:4.5").unwrap().0.definition;
    assert!(definition.factors[0].categorical && definition.responses[1].kind == ResponseKind::Count);
    assert_eq!(json!(definition.responses[0].goal), json!({"target": 4.5}));
    assert_refused(from_sheet(file, "", "responses=mass"), "responses: no column is titled \"mass\"");
    assert_refused(from_sheet(file.replace("12,1,", "12,,"), "", ""), "row 4, column \"a\": the cell is empty");
    assert_refused(from_sheet(file.replace("12,1,", "12,l,"), "", ""), "row 4, column \"a\"");
    assert_refused(from_sheet(file.replace(",8,", ",8x,"), "", ""), "row 5, column \"y\"");
    assert_refused(from_sheet(square, "", ""), "no header row");
}

#[test]
fn notes_ids_blocks_and_exclusions_are_kept_and_written_again() {
    let file = "Sample,Block,Order,heat,wait,output,Exclude,Comment\n\
        S1,A,2,140,10,<0.5,,=cloudy\nS2,,1,180,10,60,spilt,\nS3,B,3,140,20,52,no,\"one,\ntwo\"\nS4,,4,180,20,63,,\n";
    let mut first = campaign(json!({}));
    upload(&mut first, file, "").unwrap();
    let facts = |campaign: &Campaign| -> Vec<Value> {
        campaign
            .runs
            .iter()
            .map(|run| json!([line(run), run.lab_id, run.blocks, run.order, run.note, run.status]))
            .collect()
    };
    assert_eq!(facts(&first)[1], json!(["140 10 = <0.5", "S1", ["A"], 2, "=cloudy", "observed"]));
    assert_eq!((first.runs[0].status, first.runs[0].blocks[0].as_deref()), (Status::Excluded, Some("A")));
    assert_eq!(first.runs[0].history.last().unwrap().reason.as_deref(), Some("Exclude: spilt"));
    let sheet = crate::run_sheet(&first);
    assert_eq!(facts(&from_sheet(&sheet, "", "").unwrap().0), facts(&first));
    assert_eq!(upload(&mut first, &sheet, "").unwrap().unchanged, 4);
}
