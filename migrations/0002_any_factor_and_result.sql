alter table runs
    add aim text not null default 'screen',
    -- Shared by the runs that were handed out together.
    add batch bigint,
    -- The places of the factors that were held or fixed.
    add held jsonb not null default '[]',
    -- A * in planned or levels stands for the next of these values, which is neither low nor high.
    add planned_values jsonb not null default '[]',
    add level_values jsonb not null default '[]',
    add trusted boolean not null default false,
    add run_order bigint,
    add note text,
    add lab_id text,
    -- The rows of uploaded files that held the run.
    add sheet_marks jsonb not null default '[]';

-- The time of the last change to the campaign or its runs.
alter table campaigns add last_activity timestamptz;

update campaigns set last_activity = greatest(
    created_at,
    (history -> -1 ->> 'at')::timestamptz,
    (select max(coalesce((runs.history -> -1 ->> 'at')::timestamptz, runs.created_at))
        from runs where runs.campaign_id = campaigns.id)
);

alter table campaigns alter last_activity set not null;
