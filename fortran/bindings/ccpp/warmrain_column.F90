!> Collisions and fall together as a CCPP scheme.
module warmrain_column
  use ccpp_kinds, only: kind_phys
  use warmrain_ccpp, only: warmrain_ccpp_init
  use warmrain_ccpp_terms, only: run_columns
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  implicit none
  private
  public :: warmrain_column_init, warmrain_column_run

contains

  !> \section arg_table_warmrain_column_init Argument Table
  !! \htmlinclude warmrain_column_init.html
  subroutine warmrain_column_init(scheme_name, kernel_name, calibration, setting_names, &
                                  setting_values, config, errmsg, errflg)
    character(len=*), intent(in) :: scheme_name
    character(len=*), intent(in) :: kernel_name
    character(len=*), intent(in) :: calibration
    character(len=*), intent(in) :: setting_names(:)
    real(kind_phys), intent(in) :: setting_values(:)
    type(warmrain_ccpp_t), intent(out) :: config
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    call warmrain_ccpp_init(scheme_name, kernel_name, calibration, setting_names, setting_values, &
                            config, errmsg, errflg)
  end subroutine warmrain_column_init

  !> \section arg_table_warmrain_column_run Argument Table
  !! \htmlinclude warmrain_column_run.html
  subroutine warmrain_column_run(config, ncol, nlev, dt, top_layer, gravity, pressure_thickness, &
                                 density, nc, nr, qc, qr, precipitation, cloud_fraction, &
                                 precipitation_fraction, relative_variance, nu, dissipation, &
                                 bad_cell, errmsg, errflg)
    type(warmrain_ccpp_t), intent(in), target :: config
    integer, intent(in) :: ncol
    integer, intent(in) :: nlev
    real(kind_phys), intent(in) :: dt  ! [s]
    integer, intent(in) :: top_layer
    real(kind_phys), intent(in) :: gravity                   ! [m s-2]
    real(kind_phys), intent(in) :: pressure_thickness(:, :)  ! [Pa]
    real(kind_phys), intent(in) :: density(:, :)  ! [kg m-3]
    real(kind_phys), intent(inout) :: nc(:, :)    ! [kg-1]
    real(kind_phys), intent(inout) :: nr(:, :)    ! [kg-1]
    real(kind_phys), intent(inout) :: qc(:, :)    ! [kg kg-1]
    real(kind_phys), intent(inout) :: qr(:, :)    ! [kg kg-1]
    real(kind_phys), intent(out) :: precipitation(:)  ! [m]
    real(kind_phys), intent(in) :: cloud_fraction(:, :)  ! 1 in a host without partial cloud
    real(kind_phys), intent(in), optional :: precipitation_fraction(:, :)
    real(kind_phys), intent(in), optional :: relative_variance(:, :)
    real(kind_phys), intent(in), optional, target :: nu(:, :)
    real(kind_phys), intent(in), optional, target :: dissipation(:, :)  ! [m2 s-3]
    integer, intent(out) :: bad_cell
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    call run_columns(config, [ncol, nlev], dt, top_layer, gravity, pressure_thickness, density, &
                     nc, nr, qc, qr, precipitation, bad_cell, errmsg, errflg, cloud_fraction, &
                     precipitation_fraction, relative_variance, nu, dissipation)
  end subroutine warmrain_column_run
end module warmrain_column
