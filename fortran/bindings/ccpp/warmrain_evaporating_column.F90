!> Collisions, fall and the evaporation of rain together as a CCPP scheme.
!>
!> The host adds `evaporated` to its vapour and takes the latent heat from its air.
module warmrain_evaporating_column
  use ccpp_kinds, only: kind_phys
  use warmrain_ccpp, only: configure
  use warmrain_ccpp_terms, only: run_columns
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  implicit none
  private
  public :: warmrain_evaporating_column_init, warmrain_evaporating_column_run

contains

  !> \section arg_table_warmrain_evaporating_column_init Argument Table
  !! \htmlinclude warmrain_evaporating_column_init.html
  subroutine warmrain_evaporating_column_init(scheme_name, kernel_name, calibration, &
                                              setting_names, setting_values, config, errmsg, errflg)
    character(len=*), intent(in) :: scheme_name
    character(len=*), intent(in) :: kernel_name
    character(len=*), intent(in) :: calibration
    character(len=*), intent(in) :: setting_names(:)
    real(kind_phys), intent(in) :: setting_values(:)
    type(warmrain_ccpp_t), intent(out) :: config
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    call configure(scheme_name, kernel_name, calibration, setting_names, setting_values, config, &
                   errmsg, errflg, takes_third_moments=.true.)
  end subroutine warmrain_evaporating_column_init

  !> \section arg_table_warmrain_evaporating_column_run Argument Table
  !! \htmlinclude warmrain_evaporating_column_run.html
  subroutine warmrain_evaporating_column_run(config, ncol, nlev, dt, top_layer, gravity, &
                                             pressure_thickness, density, temperature, pressure, &
                                             relative_humidity, nc, nr, qc, qr, precipitation, &
                                             evaporated, cloud_fraction, precipitation_fraction, &
                                             relative_variance, nu, dissipation, tail, zr, &
                                             bad_cell, errmsg, errflg)
    type(warmrain_ccpp_t), intent(in), target :: config
    integer, intent(in) :: ncol
    integer, intent(in) :: nlev
    real(kind_phys), intent(in) :: dt  ! [s]
    integer, intent(in) :: top_layer
    real(kind_phys), intent(in) :: gravity                   ! [m s-2]
    real(kind_phys), intent(in) :: pressure_thickness(:, :)  ! [Pa]
    real(kind_phys), intent(in) :: density(:, :)             ! [kg m-3]
    real(kind_phys), intent(in) :: temperature(:, :)         ! [K]
    real(kind_phys), intent(in) :: pressure(:, :)            ! [Pa]
    real(kind_phys), intent(in) :: relative_humidity(:, :)   ! outside the cloud, as a fraction
    real(kind_phys), intent(inout) :: nc(:, :)  ! [kg-1]
    real(kind_phys), intent(inout) :: nr(:, :)  ! [kg-1]
    real(kind_phys), intent(inout) :: qc(:, :)  ! [kg kg-1]
    real(kind_phys), intent(inout) :: qr(:, :)  ! [kg kg-1]
    real(kind_phys), intent(out) :: precipitation(:)  ! [m]
    real(kind_phys), intent(out) :: evaporated(:, :)  ! during dt [kg kg-1]
    ! Only rain outside the cloud evaporates, so none does where this is 1. A host without partial
    ! cloud leaves it out, and then the rain of the whole cell evaporates.
    real(kind_phys), intent(in), optional :: cloud_fraction(:, :)
    real(kind_phys), intent(in), optional :: precipitation_fraction(:, :)
    real(kind_phys), intent(in), optional :: relative_variance(:, :)
    real(kind_phys), intent(in), optional, target :: nu(:, :)
    real(kind_phys), intent(in), optional, target :: dissipation(:, :)  ! [m2 s-3]
    ! The scheme triple_moment needs both of these, and the others refuse them.
    real(kind_phys), intent(inout), optional :: tail(:, :)  ! [kg kg-1]
    real(kind_phys), intent(inout), optional :: zr(:, :)    ! [m6 kg-1]
    integer, intent(out) :: bad_cell
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    call run_columns(config, [ncol, nlev], dt, top_layer, gravity, pressure_thickness, density, &
                     nc, nr, qc, qr, precipitation, bad_cell, errmsg, errflg, cloud_fraction, &
                     precipitation_fraction, relative_variance, nu, dissipation, temperature, &
                     pressure, relative_humidity, evaporated, tail, zr)
  end subroutine warmrain_evaporating_column_run
end module warmrain_evaporating_column
