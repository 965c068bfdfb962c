from duetime.cli.app import main

main()
