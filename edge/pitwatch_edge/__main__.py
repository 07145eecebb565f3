from pitwatch_edge._cli import main

main()
