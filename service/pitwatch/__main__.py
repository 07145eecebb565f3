from pitwatch._cli import main

main()
