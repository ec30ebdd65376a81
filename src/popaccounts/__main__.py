from popaccounts.cli.main import main

main()
