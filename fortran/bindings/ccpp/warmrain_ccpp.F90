!> Warm-rain collision and coalescence as a CCPP scheme.
!>
!> The host owns one warmrain_ccpp_t, which init fills and run only reads, so the module has no
!> state. Build the library in the precision of kind_phys.
module warmrain_ccpp
  use ccpp_kinds, only: kind_phys
  use warmrain, only: warmrain_bad_argument, warmrain_dp, warmrain_init_kernel, &
                      warmrain_init_scheme, warmrain_kernel_t, warmrain_not_initialised, &
                      warmrain_scheme_t, warmrain_setting_t, warmrain_step
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  use warmrain_host_terms, only: dissipation_term => dissipation
  use warmrain_moments, only: basic_moments
  use warmrain_schemes, only: scheme_traits
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: warmrain_ccpp_init, warmrain_ccpp_run, configure

contains

  !> \section arg_table_warmrain_ccpp_init Argument Table
  !! \htmlinclude warmrain_ccpp_init.html
  subroutine warmrain_ccpp_init(scheme_name, kernel_name, calibration, setting_names, &
                                setting_values, config, errmsg, errflg)
    character(len=*), intent(in) :: scheme_name
    character(len=*), intent(in) :: kernel_name       ! blank for the scheme's default
    character(len=*), intent(in) :: calibration       ! the text of a calibration file, or blank
    character(len=*), intent(in) :: setting_names(:)  ! blank entries are ignored
    real(kind_phys), intent(in) :: setting_values(:)
    type(warmrain_ccpp_t), intent(out) :: config
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    call configure(scheme_name, kernel_name, calibration, setting_names, setting_values, config, &
                   errmsg, errflg, takes_third_moments=.false.)
  end subroutine warmrain_ccpp_init

  !> The init phase of all the CCPP schemes.
  subroutine configure(scheme_name, kernel_name, calibration, setting_names, setting_values, &
                       config, errmsg, errflg, takes_third_moments)
    character(len=*), intent(in) :: scheme_name, kernel_name, calibration, setting_names(:)
    real(kind_phys), intent(in) :: setting_values(:)
    type(warmrain_ccpp_t), intent(out) :: config
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    logical, intent(in) :: takes_third_moments  !< whether the run phase has tail and zr
    type(warmrain_kernel_t), allocatable :: kernel  ! absent as an argument until it is allocated
    type(warmrain_setting_t), allocatable :: settings(:)
    type(warmrain_scheme_t), allocatable :: scheme
    type(traits_t) :: traits
    integer :: i

    errmsg = ""
    errflg = 0
    if (kernel_name /= "") then
      allocate (kernel)
      call warmrain_init_kernel(kernel, kernel_name, errflg, errmsg)
      if (errflg > 0) return
    end if
    allocate (settings(size(setting_names)))
    do i = 1, size(settings)
      settings(i)%name = setting_names(i)
      settings(i)%value = real(setting_values(i), warmrain_dp)
    end do
    settings = pack(settings, setting_names /= "")
    allocate (scheme)
    if (calibration == "") then
      call warmrain_init_scheme(scheme, scheme_name, errflg, errmsg, settings, kernel)
    else
      call warmrain_init_scheme(scheme, scheme_name, errflg, errmsg, settings, kernel, &
                                calibration)
    end if
    errflg = max(errflg, 0)
    if (errflg > 0) return
    traits = scheme_traits(scheme)
    if (traits%moments > basic_moments .and. .not. takes_third_moments) then
      errmsg = trim(scheme_name)//" has the moments tail and zr, which this CCPP scheme does " &
               //"not take; run it with warmrain_evaporating_column"
      errflg = warmrain_bad_argument
      return
    end if
    ! Not move_alloc: with gfortran 12, a later copy of config would then crash.
    allocate (config%scheme, source=scheme)
  end subroutine configure

  !> \section arg_table_warmrain_ccpp_run Argument Table
  !! \htmlinclude warmrain_ccpp_run.html
  subroutine warmrain_ccpp_run(config, ncol, nlev, dt, density, nc, nr, qc, qr, cloud_fraction, &
                               dissipation, errmsg, errflg)
    type(warmrain_ccpp_t), intent(in) :: config
    integer, intent(in) :: ncol
    integer, intent(in) :: nlev
    real(kind_phys), intent(in) :: dt                         ! [s]
    real(kind_phys), intent(in) :: density(:, :)              ! [kg m-3]
    real(kind_phys), intent(inout) :: nc(:, :)                ! [kg-1]
    real(kind_phys), intent(inout) :: nr(:, :)                ! [kg-1]
    real(kind_phys), intent(inout) :: qc(:, :)                ! [kg kg-1]
    real(kind_phys), intent(inout) :: qr(:, :)                ! [kg kg-1]
    real(kind_phys), intent(in) :: cloud_fraction(:, :)       ! 1 in a host without partial cloud
    real(kind_phys), intent(in), target :: dissipation(:, :)  ! [m2 s-3], for the turbulent kernel
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    real(kind_phys), pointer :: turbulence(:, :)  ! absent as an argument while disassociated
    type(traits_t) :: traits

    errmsg = "warmrain_ccpp_init has not succeeded"
    errflg = warmrain_not_initialised
    if (.not. allocated(config%scheme)) return
    select type (scheme => config%scheme)
    type is (warmrain_scheme_t)
      traits = scheme_traits(scheme)
      nullify (turbulence)
      if (traits%takes(dissipation_term)) turbulence => dissipation(:ncol, :nlev)
      call warmrain_step(scheme, dt, density(:ncol, :nlev), nc(:ncol, :nlev), nr(:ncol, :nlev), &
                         qc(:ncol, :nlev), qr(:ncol, :nlev), errflg, errmsg, &
                         cloud_fraction=cloud_fraction(:ncol, :nlev), dissipation=turbulence)
    end select
    errflg = max(errflg, 0)  ! any other value ends a CCPP run, so a warning is left in errmsg
  end subroutine warmrain_ccpp_run
end module warmrain_ccpp
