from gdss_radar.cli.main import main

main()
