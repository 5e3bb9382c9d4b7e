from precip_tune.cli.app import main

main()
