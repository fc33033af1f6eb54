-- An answer repeats its campaign's results, so it is deleted with the campaign. Earlier receipts do not name theirs.
alter table receipts add campaign_id uuid;

create index receipts_by_campaign on receipts (campaign_id);
create index receipts_by_age on receipts (created_at);
