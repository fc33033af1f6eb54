-- A definition now holds its prior as a preset and the keys that its user set. One with a resolved prior is upgraded
-- as it is read, by the code that also upgrades exports. This version keeps an older dabs from the new form.
comment on column campaigns.definition is 'Has stated_prior, or the resolved prior of versions up to 0.3.0';
