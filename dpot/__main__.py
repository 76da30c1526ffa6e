from dpot.cli import main

main()
