-- A run's place on a plate, with the plate's size.
alter table runs add well jsonb;

alter table runs drop constraint runs_status_check,
    add constraint runs_status_check check (status in ('pending', 'observed', 'failed', 'excluded', 'withdrawn'));
