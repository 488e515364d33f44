from fincli.cli.main import main

main()
