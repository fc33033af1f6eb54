//! Which columns describe labels, and which column holds the labels that they describe.

use dabs_campaign::{NoticeCode, Remedy};

use super::{Guesser, Role, in_an_option, listed};

impl Guesser<'_> {
    /// Names that never recur look like those of samples. Beside descriptors, they are the labels of a factor.
    pub(super) fn find_what_is_described(&mut self, closed: &[Role]) {
        let (profiles, descriptors) = (&self.table.profiles, self.with_role(Role::Descriptor));
        let is_described = |&place: &usize| {
            !profiles[place].is_numeric
                && descriptors.iter().all(|&own| profiles[own].is_function_of(&[&profiles[place]]))
        };
        let has_labels = self.with_role(Role::Factor).iter().any(|&place| !profiles[place].is_numeric);
        let names = (0..profiles.len()).filter(|&place| !self.is_stated(place)).find(is_described);
        if let Some(place) = names.filter(|_| !descriptors.is_empty() && !has_labels && !closed.contains(&Role::Factor))
        {
            self.give(place, Role::Factor);
        }
    }

    /// Numbers that follow from a label may be its properties, by which untried labels can be predicted.
    pub(super) fn offer_descriptors(&mut self) {
        let profiles = &self.table.profiles;
        let has_labels = |&place: &usize| !profiles[place].is_numeric && profiles[place].levels.len() > 2;
        let labelled: Vec<usize> = self.with_role(Role::Factor).into_iter().filter(has_labels).collect();
        let describes = |&place: &usize| {
            let own = &profiles[place];
            own.is_numeric
                && own.levels.len() > 1
                && labelled.iter().any(|&other| own.is_function_of(&[&profiles[other]]))
        };
        let mut offered: Vec<usize> =
            [Role::Ignored, Role::Factor].into_iter().flat_map(|role| self.guessed(role)).filter(describes).collect();
        offered.sort_unstable();
        if !offered.is_empty() {
            let titles = listed(offered.iter().map(|&place| self.title(place)));
            let entries: Vec<String> = offered.iter().map(|&place| in_an_option(&self.table.columns[place])).collect();
            self.guess.warnings.push(
                NoticeCode::MayBeDescriptors
                    .notice(format!("These columns have one value for each label of a factor: {titles}."))
                    .remedy(Remedy::option(
                        "to predict labels from those like them, use them",
                        "descriptors",
                        entries.join(","),
                    )),
            );
        }
    }
}
