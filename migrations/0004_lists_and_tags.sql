-- Names without case or accents, in UTF-8. dabs computes them, since what SQL makes of case depends on the
-- database's locale, and fills them in for earlier campaigns in the same transaction as this migration.
alter table campaigns
    add sort_name bytea,
    -- The names of the campaign, its factors and its responses, one to a line.
    add search_text bytea;

-- Where a page of campaigns ended. The place stays, whatever then happens to the campaign that stood there.
create table cursors (
    id uuid primary key,
    sorting text not null,
    campaign_id uuid not null,
    sort_name bytea not null,
    last_activity timestamptz not null,
    issued_at timestamptz not null default now()
);

-- A campaign at version 1 keeps the ETag that it had before tags came from the version, until its next change.
-- Those tags came from the time of the last change, so one with a time ahead of the clock may have missed changes.
update campaigns set version = 1 where last_activity <= now();
