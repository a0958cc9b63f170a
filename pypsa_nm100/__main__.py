from pypsa_nm100.cli.main import main

if __name__ == "__main__":
    main()
