from otnode.cli import main

main()
