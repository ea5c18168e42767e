"""`lcdbench live`: a page with the camera's view and the module's controls, for setting up."""

from contextlib import suppress

from bench.cli import common, serving

app = common.new_app()


@app.command()
def live(
    host: serving.HostOption = "127.0.0.1",
    port: serving.PortOption = 8000,
    token: serving.TokenOption = None,
    allow_host: serving.AllowHostOption = None,
    station: common.StationOption = None,
    part: common.PartOption = None,
    fault: common.FaultOption = None,
    seed: common.SeedOption = None,
    reports: common.ReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """Show the camera's view with advice on setting it up, until Ctrl-C. Nothing is recorded."""
    access = serving.access_for(host, token, allow_host)

    from bench.station.config import load_station
    from bench.station.session import StationSession
    from bench.web import server
    from bench.web.live.app import create_live_app
    from bench.web.live.session import LiveSession

    config = load_station(station)
    devices = StationSession(config, reports)
    session = LiveSession(devices, config.load_part(part), tuple(fault or ()), seed)
    with (
        server.listen(host, port) as listener,
        suppress(KeyboardInterrupt),
        devices,
        server.serving(create_live_app(session, access), listener),
    ):
        serving.announce(listener, config, as_json)
        session.work()
