create table policies (
    id uuid primary key,
    created_at timestamptz not null default now(),
    name text not null,
    origin text not null check (origin in ('trained', 'imported', 'bundled')),
    recipe jsonb not null,
    status text not null check (status in ('queued', 'training', 'ready', 'failed', 'cancelled')),
    progress double precision not null default 0,
    -- Devices, training time, curve and evaluation.
    record jsonb not null,
    error text,
    -- Raised by every claim. A worker writes only while the value is the one that it claimed.
    lease bigint not null default 0,
    -- Claims since the last saved step.
    attempts integer not null default 0,
    snapshot bytea,
    checkpoint bytea,
    sha256 text,
    finished_at timestamptz,
    check ((status = 'ready') = (checkpoint is not null and sha256 is not null))
);

create table campaigns (
    id uuid primary key,
    created_at timestamptz not null,
    definition jsonb not null,
    resolved_strategy text not null,
    policy_id uuid references policies,
    strategy_reason text not null,
    archived boolean not null,
    history jsonb not null,
    -- Replaced by every write to the campaign or its runs, which puts those writes in one order.
    version bigint not null
);

create index campaigns_by_archive on campaigns (archived, id);

create table runs (
    campaign_id uuid not null references campaigns,
    number integer not null,
    id uuid not null,
    status text not null check (status in ('pending', 'observed', 'failed', 'excluded')),
    source text not null,
    client text,
    -- One + or - a factor: as asked for, and as done.
    planned text,
    levels text not null,
    -- A label for each block, and a list of readings for each response, in the definition's order.
    blocks jsonb not null,
    readings jsonb not null,
    impossible boolean not null,
    origin text,
    history jsonb not null,
    created_at timestamptz not null,
    primary key (campaign_id, number)
);

-- Answers to requests with an Idempotency-Key, stored in the same transaction as their effect.
create table receipts (
    -- A digest of the API key's name, the path and the Idempotency-Key.
    key bytea primary key,
    request_sha256 bytea not null,
    status smallint not null,
    body text not null,
    created_at timestamptz not null default now()
);

create table api_keys (
    name text primary key,
    role text not null check (role in ('read', 'write', 'admin')),
    sha256 bytea not null unique,
    created_at timestamptz not null default now(),
    revoked_at timestamptz
);
